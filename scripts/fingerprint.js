import { createHash } from 'node:crypto';
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** Holds the fingerprint of the sources from which dist/ was built. */
export const STAMP = join(root, 'dist/.built');

export function hashOf(files) {
  const hash = createHash('sha256');
  for (const file of files) hash.update(file).update(readFileSync(join(root, file)));
  return hash.digest('hex');
}

export function fingerprint() {
  const sources = readdirSync(join(root, 'src'), { recursive: true })
    .filter((file) => /\.(tsx?|css|html|svg|graphql)$/.test(file) && !file.includes('generated'))
    .map((file) => join('src', file))
    .sort();
  const settings = ['tsconfig.json', 'tsconfig.browser.json', 'codegen.yml', 'package-lock.json'];
  const scripts = ['scripts/build.js', 'scripts/build-pages.js'];
  return hashOf([...sources, 'prisma/blog/schema.prisma', ...settings, ...scripts]);
}
