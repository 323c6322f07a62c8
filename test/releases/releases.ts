import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '../../src/paths.js';

/** One for each folder that is named after a version. */
export const RELEASES = readdirSync(packagePath('test/releases'))
  .filter((name) => /^\d/.test(name))
  .map((version) => {
    const folder = packagePath(`test/releases/${version}`);
    const recorded = (file) => readFileSync(join(folder, 'recorded', file), 'utf8');
    return { version, folder, recorded };
  });
