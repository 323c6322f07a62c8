// Runs the suites that are named, or all but `soak`. See `npm run bench -- --help`.
import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { Command, InvalidArgumentError } from 'commander';
import { NODE, installPeers } from './harness/install.js';
import { withLab } from './harness/lab.js';

const SUITES = [
  'compare',
  'prisma',
  'memory',
  'tenants',
  'schemas',
  'scale',
  'search',
  'move',
  'fleet',
  'directory',
  'imports',
  'soak',
];

function positive(text) {
  if (Number(text) > 0 && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError('It must be a number above 0.');
}

function whole(text) {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('It must be a whole number above 0.');
}

const list = (text) => text.split(',');

async function run(names, options) {
  const unknown = names.find((name) => !SUITES.includes(name));
  if (unknown) throw new Error(`There is no suite "${unknown}". Choose from ${SUITES.join(', ')}.`);
  await installPeers();
  const version = execFileSync(NODE, ['--version'], { encoding: 'utf8' }).trim();
  console.log(`Node ${version}, ${cpus().length} cores of ${cpus()[0]?.model}`);

  for (const name of names.length > 0 ? names : SUITES.filter((suite) => suite !== 'soak')) {
    console.log(`\n== ${name}`);
    const began = Date.now();
    const suite = await import(`./suites/${name}.js`);
    await withLab((lab) => suite[name](lab, options));
    console.log(`\n${name} took ${Math.round((Date.now() - began) / 1000)} s.`);
  }
}

try {
  await new Command('npm run bench --')
    .argument('[suites...]', `any of ${SUITES.join(', ')}; without one, all but soak`)
    .option('--seconds <n>', 'the length of a round, or of the whole soak', positive)
    .option('--rounds <n>', 'rounds after the warm-up', whole)
    .option('--works <names>', 'only these works, separated by commas', list)
    .option('--contestants <names>', 'only these of rowhouse, stock, postgraphile, limit', list)
    .option('--tenants <n>', 'for tenants, schemas, fleet and directory: how many', whole)
    .option('--posts <n>', 'for scale, search and move: the posts of the large tenant', whole)
    .option('--profile', 'profile Rowhouse in a further round of each work')
    .option('--chart <file>', 'for compare: write a bar chart as SVG')
    .action(run)
    .parseAsync();
} catch (error) {
  console.error(error.message);
  // What an interrupted suite still waits for will not come.
  process.exit(1);
}
