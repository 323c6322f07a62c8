import type { PostEntry } from './entries.js';
import { quote } from './values.js';

const MAX_WARNINGS = 1000;
/** The rest is kept for posts that were not imported, which matter most. */
const MAX_MINOR_WARNINGS = 500;

/** Adds to the warnings of an import, as far as there is room. */
export class Warnings {
  readonly added: string[] = [];
  leftOut = 0;
  readonly #seen: Set<string>;

  constructor(private readonly earlier: readonly string[]) {
    this.#seen = new Set(earlier);
  }

  add(warning: string, limit = MAX_MINOR_WARNINGS): void {
    if (this.#seen.has(warning)) return;
    this.#seen.add(warning);
    if (this.earlier.length + this.added.length < limit) this.added.push(warning);
    else this.leftOut++;
  }

  changed(post: PostEntry, how: string): void {
    this.add(`${nameOf(post)} ${how}.`);
  }

  skipped(post: PostEntry, why: string): void {
    this.add(`${nameOf(post)} was skipped: ${why}.`, MAX_WARNINGS);
  }
}

function nameOf({ title, slug, line }: PostEntry): string {
  return ['Post', (title || slug) && quote(title || slug), `(line ${line})`]
    .filter(Boolean)
    .join(' ');
}
