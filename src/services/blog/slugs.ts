import { randomBytes } from 'node:crypto';

const MAX_DERIVED_LENGTH = 80;

/** Keeps the letters and digits of any script. */
export function slugify(text: string, fallback: string): string {
  const words = text
    .normalize('NFKC')
    .toLowerCase()
    .replace(/['’]/g, '')
    .replace(/(?<=\p{L})#(?!\p{L})/gu, ' sharp ')
    .replace(/(?<=\p{L})\+\+/gu, ' plus plus ')
    .match(/[\p{L}\p{N}][\p{L}\p{N}\p{M}]*/gu);
  const slug = [...(words ?? [fallback]).join('-')].slice(0, MAX_DERIVED_LENGTH).join('');
  return slug.replace(/-$/, '').normalize();
}

/** The first of `base`, `base-2`, … `base-9` that is free, or else one with a random suffix. */
export async function freeSlug(
  base: string,
  holderOf: (slug: string) => Promise<object | null>,
): Promise<string> {
  const numbered = [base, ...[2, 3, 4, 5, 6, 7, 8, 9].map((n) => `${base}-${n}`)];
  const holders = await Promise.all(numbered.map(holderOf));
  return numbered[holders.indexOf(null)] ?? `${base}-${randomBytes(4).toString('hex')}`;
}
