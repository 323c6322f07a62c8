import { randomBytes } from 'node:crypto';
import { chmodSync, existsSync, linkSync, mkdirSync, readFileSync } from 'node:fs';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../errors.js';

/** Creates the data folder. One that exists keeps its permissions. */
export function ensureDataDir(dataDir: string): void {
  if (existsSync(dataDir)) return;
  mkdirSync(dataDir, { recursive: true });
  // Under root, PostgreSQL runs as another account, which must be able to pass through.
  chmodSync(dataDir, process.getuid?.() === 0 ? 0o711 : 0o700);
}

/** A random value that is made once and kept in the data folder, readable by its owner alone. */
export function keptSecret(dataDir: string, name: string): string {
  const file = join(dataDir, name);
  if (!existsSync(file)) {
    ensureDataDir(dataDir);
    const secret = randomBytes(32).toString('hex');
    const draft = `${file}.${randomBytes(4).toString('hex')}`;
    writeFileSync(draft, `${secret}\n`, { mode: 0o600, flush: true });
    try {
      // Unlike a rename, a link fails if another process was first.
      linkSync(draft, file);
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
    } finally {
      rmSync(draft);
    }
  }
  return readFileSync(file, 'utf8').trim();
}
