// An error repeats the name that it could not find. A connection URL in its place holds a password.
import type { Command } from 'commander';

const SLUG = "a tenant's slug";
const NAMES: Partial<Record<string, string>> = {
  database: `a database's name, such as "app". For a database on another server, set ROWHOUSE_SERVER_<NAME> and add --server NAME`,
  server: `a server's name: "default", or the NAME of a setting ROWHOUSE_SERVER_<NAME>`,
  service: "a service's name",
  slug: SLUG,
  new: SLUG,
  tenant: SLUG,
};

const POSTGRES_URL = /postgres(ql)?:\/\//i;
/** A file or a display name may look like this, but none of the names above. */
const ANY_CONNECTION = /:\/\/|:.*@|\bpassword\s*=/is;

/** Call before any command is added, since each takes its output from the program. */
export function refuseUrls(program: Command): void {
  program.configureOutput({
    outputError: (text, write) => write(text.replace(/:\/\/.*/g, '://…')),
  });
  program.hook('preAction', (_, command) => {
    for (const [key, value] of inputsOf(command)) {
      const wanted = NAMES[key];
      if (!(wanted ? ANY_CONNECTION : POSTGRES_URL).test(String(value))) continue;
      throw new Error(
        wanted
          ? `Got a URL, but expected ${wanted}.`
          : `Got a database's URL, but expected the ${key}.`,
      );
    }
  });
}

/** A service's own command may want a URL, so outside `tenant` only `--tenant` is looked at. */
function inputsOf(command: Command): [string, unknown][] {
  const options = command.optsWithGlobals<Record<string, unknown>>();
  if (command.parent?.name() !== 'tenant') return [['tenant', options.tenant]];
  return [
    ...command.registeredArguments.map((argument, i): [string, unknown] => [
      argument.name(),
      command.args[i],
    ]),
    ...Object.entries(options),
  ];
}
