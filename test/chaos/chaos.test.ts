import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { packagePath } from '../../src/paths.js';

test('keeps every reply true through one fault of each kind but a move', async () => {
  const flags = '--writes 600 --faults 13 --tenants 3 --seed 7 --minutes 8'.split(' ');
  const { stdout, stderr } = await promisify(execFile)(
    process.execPath,
    [packagePath('test/chaos/main.js'), ...flags],
    { timeout: 570_000 },
  ).catch((failure) => failure);

  expect(stderr).toBe('');
  const report = JSON.parse(stdout);
  expect(report.violations).toEqual([]);
  expect(Object.values(report.faults)).toEqual(Array(13).fill(1));
  expect(report.writes).toBeGreaterThanOrEqual(600);
  // A client with keys ends with its write stored, unless that write fails on purpose.
  expect(Object.keys(report.withKey)).toEqual(['CONFLICT, not stored', 'acknowledged, stored']);
  expect(report.replays).toBeGreaterThan(0);
  expect(report.withoutKey['acknowledged, stored']).toBeGreaterThan(0);
  expect(report.readsDuringMigrations.answered).toBeGreaterThan(0);
}, 600_000);
