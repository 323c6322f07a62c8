import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readEnvFile } from '../../src/env-file.js';
import { tempFolder } from '../support/cli.js';

const TEXT = 'PORT=4001\n# A remark\nROWHOUSE_DATA_DIR="Données #1"\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

function read(bytes) {
  const file = join(tempFolder(), '.env');
  writeFileSync(file, bytes);
  return { ...readEnvFile(file) };
}

test.each([
  ['UTF-8', TEXT],
  ['CRLF', TEXT.replaceAll('\n', '\r\n')],
  ['a byte-order mark', `\uFEFF${TEXT}`],
  ['UTF-16, as PowerShell writes it', utf16(`\uFEFF${TEXT}`)],
  ['UTF-16 without a mark', utf16(TEXT)],
  ['big-endian UTF-16', utf16(`\uFEFF${TEXT}`).swap16()],
  ['single quotes', TEXT.replaceAll('"', "'")],
  ['"export" and spaces', TEXT.replace('PORT=', 'export PORT = ')],
])('reads a .env with %s', (_, bytes) => {
  expect(read(bytes)).toEqual({ PORT: '4001', ROWHOUSE_DATA_DIR: 'Données #1' });
});

test.each([
  [Buffer.from(TEXT, 'latin1'), 'is neither UTF-8 nor UTF-16'],
  ['\nPORT 4001\n', 'line 2: expected PORT=value'],
  ['ROWHOUSE_SECRET="hunter2\n', 'line 1: ROWHOUSE_SECRET has an unclosed or typographic quote'],
  ['ROWHOUSE_SECRET=“hunter2”\n', 'line 1: ROWHOUSE_SECRET has an unclosed or typographic quote'],
])('names what is wrong with a .env: %#', (bytes, message) => {
  expect(() => read(bytes)).toThrow(message);
});
