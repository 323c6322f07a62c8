// Preloaded into `rowhouse --help`: prints each command with its arguments and flags, as JSON.
import { createRequire } from 'node:module';

const { Command } = createRequire(process.argv[1])('commander');

function describe(command, above = []) {
  const path = [...above, command.name()];
  const own = {
    arguments: command.registeredArguments.map(({ required, argChoices }) => ({
      required,
      choices: argChoices,
    })),
    flags: Object.fromEntries(
      command.options.flatMap(({ long, short, required, mandatory, defaultValue }) =>
        [long, short]
          .filter(Boolean)
          .map((flag) => [flag, { takesValue: required, mandatory, default: defaultValue }]),
      ),
    ),
  };
  return [[path.join(' '), own], ...command.commands.flatMap((sub) => describe(sub, path))];
}

Command.prototype.parseAsync = async function () {
  console.log(JSON.stringify(Object.fromEntries(describe(this))));
};
