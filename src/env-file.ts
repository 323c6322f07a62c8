import { readFileSync } from 'node:fs';
import { parse } from 'dotenv';
import { codeOf } from './errors.js';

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
  // dotenv skips a line that it cannot read, which would leave that setting at its default.
  text.split(/\r\n?|\n/).forEach((line, index) => {
    const name = /^\s*(?:export\s+|set\s+)?(ROWHOUSE_\w+|DATABASE_URL|HOST|PORT|NODE_ENV)\b/.exec(
      line,
    )?.[1];
    if (name && !(name in variables)) {
      throw new Error(`${path}, line ${index + 1}: expected ${name}=value.`);
    }
    if (name && /^["'`“”‘’]/.test(variables[name] ?? '')) {
      throw new Error(`${path}, line ${index + 1}: ${name} has an unclosed or typographic quote.`);
    }
  });
  return variables;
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
