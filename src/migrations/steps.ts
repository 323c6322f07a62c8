import type { Migration } from './files.js';
import { UnfitMigration, placeOf, readStatements, type Statement } from './statements.js';

/** The least that is applied whole or not at all. */
export type Step = { body: Statement[] } & (
  | {
      /** Shares a transaction with its neighbours, for as long as PostgreSQL lets it. */
      kind: 'shared';
    }
  | { kind: 'alone'; body: [Statement] }
  | {
      /** A transaction of the file's own. `opening` is its BEGIN and its SET TRANSACTION. */
      kind: 'own';
      opening: Statement[];
      rollsBack: boolean;
    }
);

const NO_TRANSACTION = /^\uFEFF?--\s*rowhouse:no-transaction\s*$/m;
const BARE_LINE = /^(BEGIN|COMMIT);\s*$/i;

const known = new WeakMap<Migration, Step[]>();

/** A process reads each file once, however many tenants it migrates. */
export async function stepsOf(migration: Migration): Promise<Step[]> {
  const steps = known.get(migration) ?? plan(migration, await readStatements(migration));
  known.set(migration, steps);
  return steps;
}

export function isMarked({ sql }: Migration): boolean {
  return NO_TRANSACTION.test(sql);
}

function plan(migration: Migration, statements: Statement[]): Step[] {
  const prepared = statements.find(({ control }) => control === 'prepare');
  if (prepared) {
    const place = placeOf(migration, prepared.line);
    throw new UnfitMigration(`a migration cannot use two-phase commit (${place}). Use COMMIT.`);
  }
  const [first, second] = statements;
  if (isMarked(migration) && first && !first.control && !second) {
    return [{ kind: 'alone', body: [first] }];
  }
  const steps = group(statements);
  return isPrismasWrapping(migration, statements, steps)
    ? steps.map(({ body }) => ({ kind: 'shared', body }))
    : steps;
}

function group(statements: readonly Statement[]): Step[] {
  const steps: Step[] = [];
  let block: (Step & { kind: 'own' }) | undefined;
  const open = (opening: Statement[]): NonNullable<typeof block> => {
    const step = { kind: 'own' as const, opening, body: [], rollsBack: false };
    steps.push(step);
    return step;
  };
  for (const statement of statements) {
    const { control, chains, concurrent } = statement;
    // Without a BEGIN, a transaction lasts only until something needs it to end.
    const implied = block?.opening[0]?.control !== 'begin';
    if (implied && (concurrent || control === 'begin')) block = undefined;

    if (control === 'commit' || control === 'rollback') {
      const ended = block ?? open([]);
      ended.rollsBack = control === 'rollback';
      block = chains ? open([...ended.opening]) : undefined;
    } else if (block) {
      const leads = block.body.every(({ sql }) => /^(RE)?SET\b/i.test(sql));
      (control === 'mode' && leads ? block.opening : block.body).push(statement);
    } else if (control === 'begin' || control === 'mode') block = open([statement]);
    else if (control === 'savepoint') (block = open([])).body.push(statement);
    else if (concurrent) steps.push({ kind: 'alone', body: [statement] });
    else steps.push({ kind: 'shared', body: [statement] });
  }
  return steps;
}

/**
 * Amid a file's statements, Prisma puts the lines `BEGIN;` and `COMMIT;` around a change of an enum.
 * They ask for no more than the file's one transaction gives, and would commit half of it.
 */
function isPrismasWrapping(migration: Migration, statements: Statement[], steps: Step[]): boolean {
  const controls = statements.filter(({ control }) => control);
  if (controls.length === 0 || isMarked(migration)) return false;
  const lines = migration.sql.split('\n');
  return (
    steps.some(({ kind }) => kind === 'shared') &&
    statements.every(({ scoped, concurrent }) => !scoped && !concurrent) &&
    controls.every(
      ({ control, line }, index) =>
        control === (index % 2 === 0 ? 'begin' : 'commit') &&
        BARE_LINE.test(lines[line - 1]?.replace(/^\uFEFF/, '') ?? ''),
    )
  );
}
