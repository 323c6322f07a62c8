import { decodeHTMLStrict } from 'entities/decode';

/** XML forbids these, and PostgreSQL cannot store the first. They get in by copy and paste. */
// eslint-disable-next-line no-control-regex
const STRAY = /[\0-\x08\v\f\x0E-\x1F\uFFFE\uFFFF]/g;
const DATE = /^(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d:\d\d)Z?$/;
const RSS_DATE = /^(\w{3}, )?\d\d? \w{3} [1-9]\d{3} \d\d:\d\d:\d\d ([+-]\d{4}|GMT)$/;

export function withoutControls(text: string): string {
  return text.replace(STRAY, '');
}

/** What `&name;` stands for in HTML, which reads the numbers 128 to 159 as Windows-1252. */
export function entityOf(name: string): string | undefined {
  if (!/^(#\d+|#x[\da-f]+|\w+)$/i.test(name)) return undefined;
  if (name.startsWith('#')) {
    // HTML would put U+FFFD in the place of these.
    const code = Number(name.replace('#', '0'));
    if (code === 0) return '';
    if ((code >= 0xd800 && code <= 0xdfff) || code > 0x10ffff) return undefined;
  }
  const entity = `&${name};`;
  const text = decodeHTMLStrict(entity);
  return text === entity ? undefined : withoutControls(text);
}

/** WordPress keeps titles and names as HTML, so "R&D" arrives as "R&amp;D" even within CDATA. */
export function plainText(html = ''): string {
  return html
    .replace(/&(#?\w{1,40});/g, (whole, name: string) => entityOf(name) ?? whole)
    .replace(/[ \t\r\n]+/g, (space) => (/[\t\r\n]/.test(space) ? ' ' : space))
    .trim();
}

/** WordPress percent-encodes what is not ASCII. A slug that does not decode stays as it is. */
export function slugOf(encoded = ''): string {
  try {
    return decodeURIComponent(encoded.trim()).normalize();
  } catch {
    return encoded.trim();
  }
}

/** In ISO 8601. Undefined for what is no date, such as the "0000-00-00 00:00:00" of a draft. */
export function dateOf(given = ''): string | undefined {
  const text = given.trim();
  const [, day, time] = DATE.exec(text) ?? [];
  if (!day && !RSS_DATE.test(text)) return undefined;
  const date = new Date(day ? `${day}T${time}Z` : text);
  const year = date.getUTCFullYear();
  if (!(year >= 1000 && year <= 9999)) return undefined;
  // JavaScript takes February 30 for a day in March.
  return !day || date.toISOString().startsWith(day) ? date.toISOString() : undefined;
}

/** The start of a text, without half of a surrogate pair at its end. */
export function cut(text: string, length: number): string {
  return text.length > length ? text.slice(0, length).replace(/[\uD800-\uDBFF]$/, '') : text;
}

/** For a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 80 ? `${cut(text, 80)}…` : text);
}
