import type { Command } from 'commander';
import type { MigrationStatus } from '../migrations/ledger.js';
import { fleetDrift, type DriftStatus } from '../tenants/drift.js';
import { fleetStatus, migrateFleet, type Outcome } from '../tenants/rollout.js';
import { withInstallation } from './project.js';
import { JSON_OPTION, plural, positiveInteger, report, table, withProgress } from './terminal.js';

interface Options {
  tenant?: string[];
  concurrency: number;
  json?: boolean;
}

const OWN_STEPS = {
  audit_triggers:
    'renews the audit triggers after each migration, also one that Prisma has applied',
  audit_secrets: 'keeps secret fields out of the audit trail',
};

export function addMigrateCommands(program: Command): void {
  const migrate = program
    .command('migrate')
    .description('apply pending migrations to the control database and to every tenant')
    .option(
      '--tenant <slug>',
      'only this tenant; can be repeated',
      (slug, slugs: string[] = []) => [...slugs, slug],
    )
    .option('--concurrency <n>', 'databases at a time', positiveInteger, 8)
    .option(...JSON_OPTION)
    .action(applyPending);

  migrate
    .command('status')
    .description('report pending, failed and edited migrations; exits with 1 if there are any')
    .option('--drift', 'also compare each database with what its migrations build')
    .configureHelp({ showGlobalOptions: true })
    .action(({ drift = false }: { drift?: boolean }) => showStatus(migrate.opts<Options>(), drift));
}

async function applyPending(options: Options): Promise<void> {
  const { tenant: slugs, concurrency } = options;
  const outcomes = await withInstallation(({ fleet }) =>
    withProgress((onProgress) => migrateFleet(fleet, { slugs, concurrency, onProgress })),
  );
  const failed = outcomes.filter(({ error }) => error);
  const migrated = outcomes.filter(({ applied }) => applied.length > 0).length;
  const current = outcomes.length - migrated - failed.length;
  report(options, outcomes, `Migrated ${plural(migrated, 'database')}; ${current} up to date.`);
  if (failed.length === 0) return;
  const lines = failed.map(
    (outcome) => `  ${nameOf(outcome)} (${outcome.service}): ${outcome.error}`,
  );
  throw new Error(
    `${plural(failed.length, 'database')} failed. Mend the cause and run again.\n${lines.join('\n')}`,
  );
}

async function showStatus(options: Options, drift: boolean): Promise<void> {
  const { tenant: slugs, concurrency } = options;
  const outcomes = await withInstallation(({ fleet }) =>
    withProgress((onProgress) =>
      (drift ? fleetDrift : fleetStatus)(fleet, { slugs, concurrency, onProgress }),
    ),
  );
  const rows = outcomes.flatMap((outcome) =>
    findingsOf(outcome).map((finding) => [nameOf(outcome), outcome.service, ...finding]),
  );
  const fine = `${plural(outcomes.length, 'database')}, all up to date${drift ? ' and without drift' : ''}.`;
  report(
    options,
    outcomes,
    rows.length > 0
      ? table(['TENANT', 'SERVICE', 'STATE', drift ? 'MIGRATION OR OBJECT' : 'MIGRATION'], rows)
      : fine,
  );
  if (!options.json) explainOwnSteps(outcomes.flatMap(({ pending }) => pending));
  if (rows.some(([, , state]) => state !== 'ahead')) process.exitCode = 1;
}

/** On standard error, so that programs can go on reading the table. */
function explainOwnSteps(pending: readonly string[]): void {
  const lines = Object.entries(OWN_STEPS)
    .filter(([name]) => pending.includes(name))
    .map(([name, job]) => `${name} is a step of Rowhouse's own, and has no folder. It ${job}.\n`);
  if (lines.length === 0) return;
  process.stderr.write(
    `${lines.join('')}A tenant that is behind refuses requests until you run: rowhouse migrate\n`,
  );
}

function findingsOf({
  error,
  pending,
  failed,
  edited,
  ahead,
  drift = [],
}: Outcome<MigrationStatus & Partial<DriftStatus>>): string[][] {
  if (error) return [['unreachable', error]];
  return [
    ...pending.map((name) => {
      const failure = failed.find((candidate) => candidate.name === name);
      return failure ? ['failed', `${name}: ${failure.error}`] : ['pending', name];
    }),
    ...edited.map((name) => ['edited', name]),
    ...ahead.map((name) => ['ahead', name]),
    ...(drift?.map(({ change, kind, name }) => [change, `${kind} ${name}`]) ?? [
      ['unchecked', 'Only the release that has those migrations can look for drift.'],
    ]),
  ];
}

function nameOf({ tenant }: Outcome<object>): string {
  return tenant ?? '(shared)';
}
