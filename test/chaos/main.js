// Writes to many tenants while things break, and then holds each reply against the databases.
import { inspect } from 'node:util';
import { Command, InvalidArgumentError } from 'commander';
import { FAULTS, scheduleOf } from './faults.js';
import { Load } from './load.js';
import { Stage } from './stage.js';
import { addTenant } from './tenants.js';

function whole(text) {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number above 0.');
}

async function prepare(stage, options) {
  await stage.open();
  const tenants = [];
  for (let n = 1; n <= options.tenants; n++) tenants.push(await addTenant(stage, `t${n}`));
  return tenants;
}

/** Rejects at a signal, or when the time is up. */
function cutShort(minutes) {
  return new Promise((_, reject) => {
    const end = (why) => reject(new Error(why));
    for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, end);
    setTimeout(end, minutes * 60_000, `The limit of ${minutes} minutes was reached.`);
  });
}

async function run(stage, options) {
  const limit = cutShort(options.minutes);
  const tenants = await Promise.race([prepare(stage, options), limit]);

  const began = Date.now();
  const load = new Load(stage, tenants);
  const { record } = load;
  let finished = false;
  try {
    await Promise.race([Promise.all([sabotage(stage, load, options), load.run(options)]), limit]);
    finished = true;
  } catch (error) {
    // A fault that is under way may be about to start a server. The writes so far are checked.
    await stage.calm();
    load.stop();
    record.violation('The run ended early', inspect(error));
  }
  const seconds = Math.round((Date.now() - began) / 1000);
  await record
    .check(stage, finished)
    .catch((error) => record.violation('The writes could not be checked', inspect(error)));
  for (const words of stage.deaths) record.violation('The server died', words);
  for (const message of stage.surprises) record.violation(`The server logged: ${message}`);

  const sorted = (tally) => Object.fromEntries(Object.entries(tally).sort());
  return {
    seed: options.seed,
    seconds,
    writes: record.writes.length,
    ...Object.fromEntries(Object.entries(record.tallies).map(([name, t]) => [name, sorted(t)])),
    replays: record.replays,
    violations: record.violations,
  };
}

async function sabotage(stage, load, options) {
  const { record } = load;
  const schedule = scheduleOf(options);
  for (const [index, kind] of schedule.entries()) {
    await load.reach((options.writes * (index + 1)) / (schedule.length + 1));
    const began = Date.now();
    await stage.suffer(() => FAULTS[kind](stage, load));
    record.count('faults', kind);
    const ended = Date.now();
    await load.recover();
    record.recovered(kind, Date.now() - ended);
    if (!options.progress) continue;
    const sofar = `${record.writes.length} writes, ${record.violations.length} kinds of violation`;
    console.error(`${index + 1}/${schedule.length} ${kind} (${Date.now() - began} ms); ${sofar}`);
  }
  await load.reach(options.writes);
  load.stop();
}

const options = new Command('npm run chaos --')
  .option('--writes <n>', 'at least this many', whole, 100_000)
  .option('--faults <n>', 'spread evenly among the writes', whole, 500)
  .option('--tenants <n>', 'how many, each with two databases', whole, 10)
  .option('--writers <n>', 'how many write at once, every other one with keys', whole, 16)
  .option('--readers <n>', 'how many read at once', whole, 4)
  .option('--seed <n>', 'for the order of the faults', whole, 1)
  .option('--minutes <n>', 'after which the run gives up', whole, 90)
  .option('--progress', 'a line on stderr for each fault, as on a terminal', process.stderr.isTTY)
  .parse()
  .opts();

const stage = new Stage();
try {
  const report = await run(stage, options);
  console.log(JSON.stringify(report, null, 2));
  process.exitCode = report.violations.length > 0 ? 1 : 0;
} catch (error) {
  console.error(error);
  process.exitCode = 1;
} finally {
  await stage.close();
  // After a failure the clients are still at work.
  process.exit();
}
