import { load } from './load.js';

/** Reopens, outside the measured time, the database connections that were closed while idle. */
const LEAD_IN_SECONDS = 0.2;
/** On busy cores V8 takes this long to optimise a server's code. */
const WARM_UP_SECONDS = 10;

/**
 * Measures each entry, `{ server, next }`, in every round. Their order turns with the rounds, so
 * that a slow minute of the machine is shared. Gives a summary for each entry.
 */
export async function inRounds(lab, entries, { rounds, seconds, connections }) {
  for (const { server, next } of entries) {
    await load(server, next, { connections, seconds: Math.min(10 * seconds, WARM_UP_SECONDS) });
  }
  const runs = entries.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < entries.length; turn++) {
      const index = (round + turn) % entries.length;
      const { server, next } = entries[index];
      await load(server, next, { connections, seconds: LEAD_IN_SECONDS });
      runs[index].push(await measure(lab, entries[index], { connections, seconds }));
    }
  }
  return runs.map(summarise);
}

/** One round, with the microseconds of CPU time that a request cost each party. */
export async function measure(lab, { server, next }, shape) {
  const before = await cpuTimes(lab, server);
  const { rate, latencies } = await load(server, next, shape);
  const after = await cpuTimes(lab, server);
  const [serverCpu, postgresCpu, loadCpu] = after.map(
    (time, party) => (time - before[party]) / latencies.length,
  );
  return { rate, latencies, serverCpu, postgresCpu, loadCpu };
}

async function cpuTimes(lab, server) {
  const { user, system } = process.cpuUsage();
  return [await server.probe('cpu'), lab.postgresCpu(), user + system];
}

/** Medians of the rounds. The percentiles are over the requests of all rounds. */
function summarise(runs) {
  const middle = (key) => median(runs.map((run) => run[key]));
  const rates = runs.map(({ rate }) => rate);
  const latencies = Float64Array.from(runs.flatMap((run) => run.latencies)).sort();
  const percentile = (share) => latencies[Math.ceil(share * latencies.length) - 1];
  return {
    rates,
    rate: middle('rate'),
    spread: (Math.max(...rates) - Math.min(...rates)) / middle('rate'),
    p50: percentile(0.5),
    p99: percentile(0.99),
    serverCpu: middle('serverCpu'),
    postgresCpu: middle('postgresCpu'),
    loadCpu: middle('loadCpu'),
  };
}

/**
 * The median of the ratios of two entries' rates in the same round. The true median lies between `low`
 * and `high` with a chance of at least 95%, whatever the noise looks like. That takes six rounds.
 */
export function pairedRatio(own, other) {
  const ratios = own.rates.map((rate, round) => rate / other.rates[round]).sort((a, b) => a - b);
  const count = ratios.length;
  // As with coins: `chance` is that of exactly `outside` ratios below the median.
  let outside = 0;
  for (let chance = 0.5 ** count, sum = chance; sum <= 0.025; sum += chance) {
    chance *= (count - outside) / ++outside;
  }
  const [low = NaN, high = NaN] = [ratios[outside - 1], ratios[count - outside]];
  return { ratio: median(ratios), low, high };
}

export async function elapsedMs(action) {
  const began = performance.now();
  await action();
  return performance.now() - began;
}

/** Takes the samples in turn. `sample` gets the number of each. */
export async function medianOf(samples, sample) {
  const values = [];
  for (let n = 0; n < samples; n++) values.push(await sample(n));
  return median(values);
}

export function medianMs(samples, action) {
  return medianOf(samples, (n) => elapsedMs(() => action(n)));
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
