import { readFileSync } from 'node:fs';
import { parse } from 'dotenv';
import { codeOf } from '../errors.js';

/** A line for a variable that Rowhouse reads. The others may be another program's. */
const SETTING =
  /^\s*(?:export\s+|set\s+)?(ROWHOUSE_\w+|DATABASE_URL|HOST|PORT|NODE_ENV|PGSSL\w+)\b(?![.-])(.*)/s;
/** No value of these has a "#", so there it can only start a comment. */
const WITHOUT_HASH =
  /^(HOST|PORT|NODE_ENV|ROWHOUSE_(MAX_CONNECTIONS|RATE_LIMIT|TIMEOUT_MS|LOG_LEVEL|BASE_DOMAIN))$/;

/** The variables of a `.env` file, however an editor saved it. A missing file has none. */
export function readEnvFile(path: string): Record<string, string> {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return {};
    throw error;
  }
  const text = decode(bytes, path);
  const variables = parse(text);
  const lines = text.split(/\r\n?|\n/).map((line) => SETTING.exec(line));
  lines.forEach((match, index) => {
    const [, name, written = ''] = match ?? [];
    // Of several lines for one name, the last counts.
    if (!name || lines.findLast((other) => other?.[1] === name) !== match) return;
    const mistake = misreading(name, written, variables[name]);
    if (mistake) throw new Error(`${path}, line ${index + 1}: ${mistake}.`);
  });
  return variables;
}

/** How dotenv's value differs from what the line says. dotenv itself never complains. */
function misreading(name: string, rest: string, value: string | undefined): string | undefined {
  const written = /^(?:\s*=|:\s)(.*)$/s.exec(rest)?.[1];
  if (value === undefined || written === undefined) return `expected ${name}=value`;
  if (/^["'`“”‘’]/.test(value)) return `${name} has an unclosed or typographic quote`;
  if (/^\s*"[^"]*\\[nr]/.test(written)) {
    return `${name} has \\n or \\r, which is a line break in double quotes. Use single quotes`;
  }
  const isQuoted = /^\s*["'`]/.test(written);
  if (!isQuoted && /^[^#]*(?<!\s)#/.test(written) && !WITHOUT_HASH.test(name)) {
    return `${name} would be cut at its "#". Put the value in quotes, or a space before a comment`;
  }
  if (isQuoted && /^\s*(["'`])(?:(?!\1).)*\1(?:(?!\s#).)*\1/.test(written)) {
    return `${name} has several quoted parts. Write it as one`;
  }
  // After an empty value, dotenv goes on to a next line that starts with a quote.
  return written.trim() === '' && value !== '' ? `expected ${name}=value on one line` : undefined;
}

function decode(bytes: Buffer, path: string): string {
  const [first, second] = bytes;
  let encoding = 'utf-8';
  if ((first === 0xff && second === 0xfe) || second === 0) encoding = 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) encoding = 'utf-16be';
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    if (text.includes('\0')) throw new Error('The text has NUL characters.');
    return text;
  } catch (cause) {
    throw new Error(`${path} is neither UTF-8 nor UTF-16. Save it as UTF-8.`, { cause });
  }
}
