import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { packagePath } from '../../src/paths.js';

test('keeps every reply true through one fault of each kind', async () => {
  const flags = '--writes 600 --faults 8 --tenants 4 --seed 7'.split(' ');
  const { stdout, stderr } = await promisify(execFile)(
    process.execPath,
    [packagePath('test/chaos/main.js'), ...flags],
    { timeout: 170_000 },
  ).catch((failure) => failure);

  expect(stderr).toBe('');
  const { violations, faults, writes, replies } = JSON.parse(stdout);
  expect(violations).toEqual([]);
  expect(Object.values(faults)).toEqual(Array(8).fill(1));
  expect(writes).toBeGreaterThanOrEqual(600);
  expect(replies.acknowledged).toBeGreaterThan(0);
  expect(replies['refused: CONFLICT']).toBeGreaterThan(0);
}, 180_000);
