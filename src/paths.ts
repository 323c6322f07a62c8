import { fileURLToPath } from 'node:url';

/** A file that ships with the package, from both `src/` and `dist/`. */
export function packagePath(path: string): string {
  return fileURLToPath(new URL(`../${path}`, import.meta.url));
}
