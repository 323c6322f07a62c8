#!/usr/bin/env node
import module from 'node:module';

// From Node 22.8 on. It serves only the modules that are loaded after it.
(module as { enableCompileCache?(): unknown }).enableCompileCache?.();
const { explain } = await import('../database/faults.js');
const { runCommand } = await import('./program.js');

try {
  await runCommand();
} catch (error) {
  process.stderr.write(`${explain(error)}\n`);
  process.exitCode = 1;
}
// A service's own code may have left a timer or a socket open.
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))),
);
process.exit();
