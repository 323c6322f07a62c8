// A folder imports only from the rows below its own, and no file takes part in an import cycle.
import { readFileSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { root } from './fingerprint.js';

const ROWS = [
  ['testing/'],
  ['cli/'],
  ['services/blog/'],
  ['index.ts'],
  ['http/'],
  ['services/admin/'],
  ['app/'],
  ['audit/', 'events/', 'idempotency/', 'jobs/', 'rules/', 'telemetry/', 'usage/'],
  ['graphql/'],
  ['operation/'],
  ['tenants/'],
  ['loaders/', 'prisma/', 'migrations/', 'embedded/'],
  ['database/'],
  ['settings/'],
];
/** These run in a browser. They share no code with the server, and only this file of types. */
const PAGES = ['services/admin/console/', 'http/playground-page/'];
const SHARED = 'http/playground-setup.ts';
const pageOf = (file) => PAGES.find((folder) => file.startsWith(folder));
const BASE = { row: ROWS.length, part: 'the files at the top of src/' };
const WEB = /^(graphql|type-graphql|fastify|@fastify|@apollo|node:http)/;
// The operation may name their types. The rows below it know nothing of them.
const OPERATION = ROWS.findIndex((parts) => parts.includes('operation/'));

const source = process.argv[2] ?? join(root, 'src');
const problems = [];
const graph = new Map();

function placeOf(file) {
  for (const [row, parts] of ROWS.entries()) {
    const part = parts.find((prefix) => file.startsWith(prefix));
    if (part) return { row, part };
  }
  if (file.includes('/')) problems.push(`${file} is in a folder that has no row`);
  return BASE;
}

const files = new Set(readdirSync(source, { recursive: true }));
for (const file of files) {
  if (!/\.tsx?$/.test(file) || file.includes('generated/')) continue;
  const from = placeOf(file);
  const text = readFileSync(join(source, file), 'utf8');
  graph.set(file, []);
  for (const { fileName, pos } of ts.preProcessFile(text).importedFiles) {
    if (!fileName.startsWith('.')) {
      const typesOnly = text.startsWith('import type ', text.lastIndexOf('import ', pos));
      if (from.row >= OPERATION + Number(typesOnly) && WEB.test(fileName)) {
        problems.push(`${file} must not know ${fileName}`);
      }
      continue;
    }
    const named = join(dirname(file), fileName).replace(/\.js$/, '.ts');
    const target = files.has(`${named}x`) ? `${named}x` : named;
    const to = placeOf(target);
    graph.get(file).push(target);
    if (pageOf(file) !== pageOf(target) && target !== SHARED) {
      problems.push(`${file} must not import ${target}`);
    }
    if (to.part === from.part) continue;
    if (to.row <= from.row || (from.part === 'services/blog/' && target !== 'index.ts')) {
      problems.push(`${file} must not import ${target}`);
    }
  }
}

const cleared = new Set();
function visit(file, path) {
  if (path.includes(file))
    problems.push(`Cycle: ${[...path.slice(path.indexOf(file)), file].join(' → ')}`);
  else if (!cleared.has(file))
    for (const next of graph.get(file) ?? []) visit(next, [...path, file]);
  cleared.add(file);
}
for (const file of graph.keys()) visit(file, []);

if (problems.length > 0) {
  console.error([...new Set(problems)].join('\n'));
  process.exit(1);
}
