// Writes to many tenants while things break, and then holds each reply against the databases.
import { Command, InvalidArgumentError } from 'commander';
import fc from 'fast-check';
import { FAULTS } from './faults.js';
import { Stage, until } from './stage.js';
import { addTenant, checkRecord, write } from './writes.js';

function whole(text) {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number above 0.');
}

/** Every kind comes once before any comes again. */
function scheduleOf({ faults, seed }) {
  const kinds = Object.keys(FAULTS);
  const deck = fc.shuffledSubarray(kinds, { minLength: kinds.length });
  return fc.sample(deck, { seed, numRuns: faults }).flat().slice(0, faults);
}

function tally(values) {
  const counts = {};
  for (const value of values.toSorted()) counts[value] = (counts[value] ?? 0) + 1;
  return counts;
}

async function run(stage, options) {
  await stage.open();
  const tenants = [];
  for (let n = 1; n <= options.tenants; n++) tenants.push(await addTenant(stage, `t${n}`));

  const began = Date.now();
  const writes = [];
  let started = 0;
  let lastAcknowledged = 0;
  let done = false;

  async function writer() {
    while (!done) {
      const number = ++started;
      // Not in step with the writes that fail on purpose.
      const tenant = tenants[(number + Math.floor(number / 10)) % tenants.length];
      const outcome = await write(stage, tenant, number);
      if (outcome) writes.push(outcome);
      if (outcome?.told === 'acknowledged') lastAcknowledged = Math.max(lastAcknowledged, number);
    }
  }

  /** Until there are that many writes, and one that began just now has been acknowledged. */
  async function progress(count) {
    const mark = started;
    await until('the server to take writes again', () => lastAcknowledged > mark);
    while (writes.length < count) {
      const step = Math.min(count, writes.length + 100);
      await until('more writes', () => writes.length >= step);
    }
  }

  const schedule = scheduleOf(options);
  async function saboteur() {
    for (const [index, kind] of schedule.entries()) {
      await progress((options.writes * (index + 1)) / (schedule.length + 1));
      await FAULTS[kind](stage);
    }
    await progress(options.writes);
    done = true;
  }

  await Promise.all([saboteur(), ...Array.from({ length: options.writers }, writer)]);
  const seconds = Math.round((Date.now() - began) / 1000);
  const { violations, unknownStored } = await checkRecord(stage, writes);
  return {
    seed: options.seed,
    seconds,
    faults: tally(schedule),
    writes: writes.length,
    replies: tally(writes.map(({ told, code }) => (code ? `${told}: ${code}` : told))),
    unknownStored,
    violations: [...stage.deaths.map((words) => `The server died: ${words}`), ...violations],
  };
}

const options = new Command('npm run chaos --')
  .option('--writes <n>', 'at least this many', whole, 20_000)
  .option('--faults <n>', 'spread evenly among the writes', whole, 104)
  .option('--tenants <n>', 'how many', whole, 20)
  .option('--writers <n>', 'how many write at once', whole, 16)
  .option('--seed <n>', 'for the order of the faults', whole, 1)
  .parse()
  .opts();

const stage = new Stage();
const interrupted = new Promise((_, reject) => {
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => reject(new Error(signal)));
});
try {
  const report = await Promise.race([run(stage, options), interrupted]);
  console.log(JSON.stringify(report, null, 2));
  process.exitCode = report.violations.length > 0 ? 1 : 0;
} catch (error) {
  console.error(error, ...stage.deaths);
  process.exitCode = 1;
} finally {
  await stage.close();
  // After a failure the writers are still at work.
  process.exit();
}
