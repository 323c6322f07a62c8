import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readEnvFile } from '../../src/settings/env-file.js';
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

test.each([
  ['ROWHOUSE_SECRET=abc#def', 'ROWHOUSE_SECRET would be cut at its "#"'],
  ['ROWHOUSE_ADMIN_TOKEN=#abc', 'ROWHOUSE_ADMIN_TOKEN would be cut at its "#"'],
  ['export DATABASE_URL = postgresql://u:p#q@h/d # Ours', 'DATABASE_URL would be cut at its "#"'],
  ['ROWHOUSE_SERVER_EU: postgresql://u:p#q@h/d', 'ROWHOUSE_SERVER_EU would be cut at its "#"'],
  ['ROWHOUSE_DATA_DIR="C:\\new\\rows"', 'ROWHOUSE_DATA_DIR has \\n or \\r'],
  ['ROWHOUSE_CORS_ORIGINS="http://a","http://b"', 'ROWHOUSE_CORS_ORIGINS has several quoted parts'],
  ['ROWHOUSE_SECRET="abc"#def"', 'ROWHOUSE_SECRET has several quoted parts'],
  ['ROWHOUSE_SECRET=\n"abc"', 'expected ROWHOUSE_SECRET=value on one line'],
  ['ROWHOUSE_SECRET:\nPORT=1', 'expected ROWHOUSE_SECRET=value'],
])('refuses %j, which dotenv would change', (line, message) => {
  expect(() => read(`HOST=::1\n${line}\n`)).toThrow(`line 2: ${message}`);
});

test.each([
  ['ROWHOUSE_SECRET=abc # A remark#1', 'abc'],
  ['ROWHOUSE_SECRET=abc\t#remark', 'abc'],
  ['ROWHOUSE_SECRET= # None yet', ''],
  ['ROWHOUSE_SECRET="a#b" # It is "ours"', 'a#b'],
  ['ROWHOUSE_SECRET=""', ''],
  ["ROWHOUSE_DATA_DIR='C:\\new'", 'C:\\new'],
  ['ROWHOUSE_SECRET=a#b\nROWHOUSE_SECRET=c', 'c'],
  ['PORT=4001#remark', '4001'],
  ['THEME_COLOUR=red#1', 'red'],
])('reads %j', (line, value) => {
  expect(Object.values(read(line))).toEqual([value]);
});
