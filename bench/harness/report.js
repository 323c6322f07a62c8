export function figure(value, digits = 0) {
  if (Number.isNaN(value)) return '-';
  const format = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return value.toLocaleString('en-US', format);
}

/** The first column stands to the left, the figures to the right. */
export function printTable(rows) {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  for (const row of rows) {
    const cells = row.map((cell, at) => (at ? cell.padStart(widths[at]) : cell.padEnd(widths[0])));
    console.log(`  ${cells.join('  ')}`);
  }
}

export function printMethod({ rounds, seconds, connections }) {
  console.log(
    `${connections} connections, a warm-up, then the median of ${rounds} × ${seconds} s. ` +
      'Spread is the fastest round less the slowest. µs are CPU time for each request.',
  );
}

/** Takes pairs of a name and a summary of rounds. */
export function printSummaries(title, summaries) {
  console.log(`\n${title}`);
  printTable([
    ['', 'requests/s', 'spread', 'p50 ms', 'p99 ms', 'server µs', 'PostgreSQL µs', 'load µs'],
    ...summaries.map(([name, summary]) => [
      name,
      figure(summary.rate),
      `${figure(summary.spread * 100)}%`,
      figure(summary.p50, 1),
      figure(summary.p99, 1),
      ...[summary.serverCpu, summary.postgresCpu, summary.loadCpu].map((time) => figure(time)),
    ]),
  ]);
}

export function printTarget(finding, target, holds) {
  console.log(`  ${finding}. Target: ${target}. ${holds ? 'Holds' : 'MISSED'}.`);
}

/** A target holds, or is missed, only if the whole interval says so. */
export function printRatio(of, { ratio, low, high }, target) {
  const finding = `${figure(ratio, 2)} (${figure(low, 2)} to ${figure(high, 2)}) × ${of}.`;
  const verdict = low >= target ? 'Holds' : high < target ? 'MISSED' : 'UNDECIDED';
  console.log(`  ${finding}${target ? ` Target: ${target} ×. ${verdict}.` : ''}`);
}

/** The entries of `all` that a flag names, in their own order. */
export function chosen(all, names, what) {
  const unknown = names?.find((name) => !Object.hasOwn(all, name));
  if (unknown === undefined) {
    return Object.entries(all).filter(([name]) => names?.includes(name) ?? true);
  }
  throw new Error(`There is no ${what} "${unknown}". Choose from ${Object.keys(all).join(', ')}.`);
}
