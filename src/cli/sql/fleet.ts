import pLimit from 'p-limit';
import type { Hosted } from '../../app/hosting.js';
import type { Installation } from '../../app/installation.js';
import { explain } from '../../database/faults.js';
import { codeOf, quoted } from '../../errors.js';
import type { TenantRecord } from '../../tenants/tenant.js';
import { withInstallation } from '../project.js';
import { plural, type Reporting } from '../terminal.js';
import { CsvFormat, JsonFormat, OtherColumns, TableFormat, type Format } from './formats.js';
import { checkStatement, read, write, type Answer } from './statement.js';
import { printable } from './values.js';

export interface SqlOptions extends Reporting {
  tenant?: string[];
  all?: boolean;
  service?: string;
  write?: boolean;
  concurrency: number;
  timeout: number;
  csv?: boolean;
}

type Outcome = { slug: string } & ({ answer: Answer } | { failure: string });

/** For each running tenant, so many answers may wait for their turn to be printed. */
const AHEAD = 4;
const CHUNK_LENGTH = 2 ** 16;
/** The longest that a timer and `statement_timeout` can wait. */
const MAX_TIMEOUT_SECONDS = 2_000_000;

export async function runOnFleet(statement: string, options: SqlOptions): Promise<void> {
  if (!options.all && !options.tenant) throw new Error('Add --tenant SLUG, or --all.');
  if (options.timeout > MAX_TIMEOUT_SECONDS) {
    throw new Error(`--timeout must be at most ${MAX_TIMEOUT_SECONDS}.`);
  }
  await checkStatement(statement, options.write ?? false);
  await withInstallation(async (installation) => {
    const tenants = await chosenTenants(installation, options);
    const service = installation.service(options.service);
    checkService(service, tenants);
    if (tenants.length === 0) note('There are no tenants.');

    const run = (tenant: TenantRecord): Promise<Outcome> =>
      runIn(installation, service, tenant, statement, options);
    const failed = await printAll(inOrder(tenants, options.concurrency, run), formatOf(options));
    if (failed > 0) throw new Error(`Failed in ${failed} of ${plural(tenants.length, 'tenant')}.`);
  });
}

/** A mistyped slug stops the command before anything has run. A repeated one counts once. */
async function chosenTenants(
  { fleet: { directory } }: Installation,
  { tenant: slugs }: SqlOptions,
): Promise<TenantRecord[]> {
  if (!slugs) return directory.all();
  const named = await Promise.all(slugs.map((slug) => directory.current(slug)));
  return [...new Map(named.map((tenant) => [tenant.id, tenant])).values()];
}

function checkService({ name, blueprint }: Hosted, tenants: readonly TenantRecord[]): void {
  if (!blueprint) {
    throw new Error(`The service ${quoted(name)} has no database. Name another with --service.`);
  }
  if (blueprint.shared && tenants.length > 1) {
    throw new Error(
      `All tenants share the database of ${quoted(name)}, so the statement would repeat there. Name one tenant.`,
    );
  }
}

function formatOf({ json, csv, write = false }: SqlOptions): Format {
  if (json) return new JsonFormat(write);
  return csv ? new CsvFormat(process.stdout.isTTY) : new TableFormat();
}

async function runIn(
  installation: Installation,
  service: Hosted,
  tenant: TenantRecord,
  statement: string,
  options: SqlOptions,
): Promise<Outcome> {
  const { slug, status } = tenant;
  if (status === 'SUSPENDED' || status === 'MAINTENANCE')
    note(`${slug} is ${status}, and is included.`);
  try {
    const answer = await installation.script(
      tenant,
      service,
      (context) => (options.write ? write : read)(context, statement),
      { readOnly: !options.write, timeoutMs: options.timeout * 1000 },
    );
    // At once and not in its turn, so that an interrupted run has told what it has committed.
    if (options.write) {
      const stream = options.json || options.csv ? process.stderr : process.stdout;
      stream.write(`${slug}: ${[answer.command, answer.rowCount].join(' ').trimEnd()}\n`);
    }
    return { slug, answer };
  } catch (error) {
    const failure = explain(error) + remedyFor(error);
    note(`${slug}: ${failure}`);
    return { slug, failure };
  }
}

function remedyFor(error: unknown): string {
  if (codeOf(error) === 'TIMEOUT') return ' To wait longer, set --timeout.';
  return codeOf(error) === '25006' ? '. To change data, add --write.' : '';
}

/** If the reader stops, those that have begun are finished, and no other begins. */
async function* inOrder(
  tenants: readonly TenantRecord[],
  concurrency: number,
  run: (tenant: TenantRecord) => Promise<Outcome>,
): AsyncGenerator<Outcome> {
  const limit = pLimit(concurrency);
  const waiting: Promise<Outcome | undefined>[] = [];
  let stopped = false;
  try {
    for (let next = 0; ;) {
      for (const tenant of tenants.slice(next, next + AHEAD * concurrency - waiting.length)) {
        waiting.push(limit(() => (stopped ? undefined : run(tenant))));
        next++;
      }
      const outcome = await waiting.shift();
      if (!outcome) return;
      yield outcome;
    }
  } finally {
    stopped = true;
    await Promise.all(waiting);
  }
}

/** Resolves to the number of tenants that have failed. */
async function printAll(outcomes: AsyncIterable<Outcome>, format: Format): Promise<number> {
  // The write that fails gets the error too.
  process.stdout.on('error', () => undefined);
  let failed = 0;
  for await (const outcome of outcomes) {
    if ('failure' in outcome) {
      failed++;
      await output([format.failure?.(outcome.slug, outcome.failure) ?? '']);
      continue;
    }
    try {
      await output(format.rows(outcome.slug, outcome.answer));
    } catch (error) {
      if (!(error instanceof OtherColumns)) throw error;
      failed++;
      note(`${outcome.slug}: ${error.message}`);
    }
  }
  await output([format.end?.() ?? '']);
  return failed;
}

/** Waits for a slow reader. */
async function output(parts: Iterable<string>): Promise<void> {
  let chunk = '';
  for (const part of parts) {
    chunk += part;
    if (chunk.length < CHUNK_LENGTH) continue;
    await send(chunk);
    chunk = '';
  }
  if (chunk) await send(chunk);
}

async function send(chunk: string): Promise<void> {
  const cause = await new Promise((done) => process.stdout.write(chunk, done));
  if (!cause) return;
  throw new Error(`Stopped, since the output cannot be written: ${explain(cause)}`, { cause });
}

/** An error may quote a tenant's data. */
function note(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}
