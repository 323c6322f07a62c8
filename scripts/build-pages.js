// Builds what a browser loads: dist/console/ and dist/playground/.
import { cpSync, existsSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join, relative, resolve } from 'node:path';
import { generate, loadCodegenConfig } from '@graphql-codegen/cli';
import { build } from 'esbuild';
import { root } from './fingerprint.js';

const CONSOLE = 'src/services/admin/console';
const PLAYGROUND = 'src/http/playground-page';

/** The playground loads these as they are published. */
const PREBUILT = [
  'react/umd/react.production.min.js',
  'react-dom/umd/react-dom.production.min.js',
  'graphiql/dist/index.umd.js',
];
const STYLES = 'node_modules/graphiql/dist/style.css';
/** GraphiQL's file holds it too. */
const PEER = 'node_modules/graphql';
const GLOBALS = { react: 'React', 'react-dom/client': 'ReactDOM', graphiql: '{ GraphiQL }' };

const fromGlobals = {
  name: 'globals',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^(react|graphiql)/ }, ({ path }) =>
      path in GLOBALS ? { path, namespace: 'global' } : undefined,
    );
    onLoad({ filter: /./, namespace: 'global' }, ({ path }) => ({
      contents: `module.exports = ${GLOBALS[path]};`,
    }));
  },
};

/** Only the console's: a build may have no tests beside it. */
async function generateDocuments() {
  const { config } = await loadCodegenConfig({ configFilePath: 'codegen.yml' });
  const own = Object.entries(config.generates).filter(([file]) => file.startsWith(CONSOLE));
  await generate({ ...config, generates: Object.fromEntries(own), silent: true });
}

/** Beside the bundle goes the licence of each package that has code in it. */
async function bundle(outdir, options, prebuilt = []) {
  const { metafile } = await build({
    absWorkingDir: root,
    outdir,
    bundle: true,
    minify: true,
    target: 'es2022',
    tsconfig: 'tsconfig.browser.json',
    legalComments: 'none',
    banner: { js: '/*! The licences of the packages in this file are in LICENSES.txt. */' },
    metafile: true,
    ...options,
  });
  const files = Object.values(metafile.outputs).flatMap(({ inputs }) => Object.keys(inputs));
  const folders = [...files.flatMap(packageOf), ...withDependencies(prebuilt.flatMap(packageOf))];
  const licences = [...new Set(folders)].sort().map(licenceOf);
  writeFileSync(`${outdir}/LICENSES.txt`, licences.join(`\n${'-'.repeat(80)}\n\n`));
}

function packageOf(file) {
  return /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? [];
}

/** A prebuilt file does not tell what it holds, so all that its package depends on counts. */
function withDependencies(folders) {
  const found = new Set(folders);
  for (const folder of found) {
    const { dependencies = {} } = JSON.parse(readFileSync(`${folder}/package.json`));
    const places = createRequire(resolve(folder, 'package.json')).resolve.paths('any');
    for (const name of Object.keys(dependencies).filter((own) => !own.startsWith('@types/'))) {
      found.add(relative(root, places.map((place) => join(place, name)).find(existsSync)));
    }
  }
  return found;
}

/** Some packages name the MIT licence and have no file of it. Its text is that of our own. */
function licenceOf(folder) {
  const { name, version, license, author } = JSON.parse(readFileSync(`${folder}/package.json`));
  const file = readdirSync(folder).find((own) => /^licen[cs]e/i.test(own));
  if (!file && license !== 'MIT') throw new Error(`${name} is bundled, but has no licence file.`);
  const text = file
    ? readFileSync(`${folder}/${file}`, 'utf8')
    : readFileSync('LICENSE', 'utf8').replace(/^Copyright.*/m, `Copyright (c) ${nameOf(author)}`);
  return `${name} ${version}\n\n${text.trim()}\n`;
}

function nameOf(author) {
  return author?.name ?? author ?? 'its authors';
}

process.chdir(root);
await generateDocuments();
await bundle('dist/console', {
  entryPoints: ['main.tsx', 'main.css'].map((file) => `${CONSOLE}/${file}`),
});
for (const file of ['index.html', 'icon.svg']) cpSync(`${CONSOLE}/${file}`, `dist/console/${file}`);

const prebuilt = PREBUILT.map((file) => `node_modules/${file}`);
const entryPoints = ['start.tsx', 'start.css'].map((file) => `${PLAYGROUND}/${file}`);
await bundle('dist/playground', { entryPoints, plugins: [fromGlobals] }, [...prebuilt, PEER]);
for (const file of prebuilt) cpSync(file, `dist/playground/${basename(file)}`);
// Its fonts are left out: they have licences of their own, which the package does not hold.
const styles = readFileSync(STYLES, 'utf8').replace(/@font-face\s*{[^}]*}/g, '');
writeFileSync('dist/playground/style.css', styles);
