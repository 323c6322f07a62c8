import { RowhouseError, badInput } from '../../index.js';

/** Null for a text that is no row's id. */
export function parseId(text: string): number | null {
  return /^[1-9]\d{0,9}$/.test(text) && Number(text) < 2 ** 31 ? Number(text) : null;
}

export function notFound(what: 'post' | 'user'): RowhouseError {
  return new RowhouseError('NOT_FOUND', `There is no such ${what}.`);
}

/** For a lookup by id or by one other key. */
export function notExactlyOne(other: string): RowhouseError {
  return badInput({ field: 'id', message: `or ${other} must be given, and not both` });
}

/** Equal for names that differ only in letter case, Unicode form or outer spaces. */
export function nameKey(name: string): string {
  // By way of upper case, so that "ß" meets "SS".
  return name.normalize('NFKC').trim().toLowerCase().toUpperCase().toLowerCase().normalize('NFKC');
}

export function oneLine(text: string): string | undefined {
  return /[\p{Cc}\p{Zl}\p{Zp}]/u.test(text.trim()) ? 'must be one line of text' : undefined;
}
