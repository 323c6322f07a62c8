import { codeOf } from '../errors.js';
import type { Attempt } from './attempt.js';
import { inTurn, installExtension, readSharedNames } from './common-database.js';
import { settle, survey } from './concurrently.js';
import type { Migration } from './files.js';
import { digestOf, leaveAnything, type Progress } from './progress.js';
import { LOCK_TIMEOUT, RESET, beginLocked, defaults, script, settingsOf } from './session.js';
import { UnfitMigration, type Statement } from './statements.js';
import { isMarked, type Step } from './steps.js';

/** A new value of an enum is used, or a table with pending trigger events is altered. */
const NEEDS_COMMIT = ['55P04', '55006'];
/** The statement cannot be in a transaction, or it commits by itself. */
const NEEDS_NO_TRANSACTION = ['25001', '2D000'];

/**
 * Sends a migration's steps in as few transactions as the file and PostgreSQL allow. Each
 * transaction also notes in the ledger how far it has come, so none of them ever runs twice.
 */
export class Run {
  /** The statement that was sent last. */
  current: Statement | undefined;
  /** The index of the step that is being run. */
  #at: number;
  /** How many steps the open transaction holds. Undefined while none is open. */
  #held: number | undefined = 0;

  /** The attempt's transaction must be open. `progress` follows what is committed. */
  constructor(
    private readonly attempt: Attempt,
    private readonly migration: Migration,
    private readonly steps: readonly Step[],
    public progress: Progress,
  ) {
    this.#at = progress.done;
  }

  /** An entry that `replaces` an open one must not be rolled back with the first step. */
  async toEnd(replaces: boolean): Promise<void> {
    if (replaces) await this.#commit();
    for (const step of this.steps.slice(this.#at)) {
      if (step.kind === 'shared') await this.#share(step.body);
      else if (step.kind === 'own') await this.#own(step);
      else await this.#alone(step.body[0]);
    }
    await this.#open();
    await this.attempt.query(`${this.#leaveFile()}; DISCARD TEMP`);
    await this.attempt.finish();
    await this.attempt.query('COMMIT');
  }

  /** Whether a statement fits in the transaction can depend on the catalog, so the server is asked. */
  async #share(body: readonly Statement[]): Promise<void> {
    const held = await this.#open();
    try {
      const setUp = held === 0 ? this.#setUp() : [];
      await this.attempt.query(
        script(...setUp, held === 0 ? 'SAVEPOINT step' : 'RELEASE step; SAVEPOINT step'),
      );
      for (const statement of body) await this.#send(statement);
    } catch (error) {
      const code = codeOf(error) ?? '';
      const [only] = body.length === 1 && NEEDS_NO_TRANSACTION.includes(code) ? body : [];
      if (!only && !(held > 0 && NEEDS_COMMIT.includes(code))) throw error;
      await this.attempt.query('ROLLBACK TO step');
      if (only) return this.#alone(only);
      await this.#commit();
      return this.#share(body);
    }
    this.#held = held + 1;
    this.#at++;
  }

  /** It takes no lock: that query would fix the snapshot before the file has had its say. */
  async #own({ opening, body, rollsBack }: Step & { kind: 'own' }): Promise<void> {
    if (this.#held !== undefined) await this.#commit();
    this.current = opening[0] ?? this.current;
    const begin = opening[0]?.control === 'begin' ? [] : ['BEGIN'];
    await this.attempt.query(
      script(...begin, ...opening, defaults(this.attempt.connection, 'LOCAL'), ...this.#setUp()),
    );
    for (const statement of body) await this.#send(statement);
    this.#at++;
    if (rollsBack) return void (await this.attempt.query('ROLLBACK'));
    const { rows } = await this.attempt.query<{ transaction_read_only: string }>(
      'SHOW transaction_read_only',
    );
    if (rows[0]?.transaction_read_only === 'off') this.#held = 1;
    // A read-only one cannot hold the note, but it may have written before it was made so.
    else await this.attempt.query(`${this.#leaveFile()}; COMMIT`);
    await this.#commit();
  }

  async #alone(statement: Statement): Promise<void> {
    const { attempt } = this;
    const { concurrent } = statement;
    const digest = digestOf(this.steps.slice(this.#at, this.#at + 1));
    const earlier = this.progress.begun;
    const tried = earlier?.digest === digest ? earlier.before : undefined;
    this.current = statement;
    const settings = await this.#sessionSettings();

    if ((await this.#open()) === 0) await attempt.query(script(...this.#setUp()));
    const found = concurrent && tried === undefined ? await survey(attempt, concurrent) : null;
    await this.#commit({ digest, before: tried ?? found });

    if (settings) await attempt.query(settings);
    try {
      await inTurn(attempt, async () => {
        const isDone = concurrent && (await settle(attempt, concurrent, tried));
        if (!isDone) await attempt.query(statement.sql);
      });
    } finally {
      if (settings && !attempt.connection.broken) await attempt.query(RESET);
    }
    this.#at++;
    // The last step is noted by the migration's end.
    if (this.#at < this.steps.length) await this.#commit();
  }

  /** Undefined behind a pooler, where the statement may run in another session than its settings. */
  async #sessionSettings(): Promise<string | undefined> {
    const settings = settingsOf(this.steps.slice(0, this.#at));
    const { connection } = this.attempt;
    if (await connection.isDirect()) return script(defaults(connection, 'SESSION'), ...settings);
    if (connection.space) {
      throw new UnfitMigration(
        `a connection pooler cannot carry the tenant's role and schema to line ${this.current?.line}, which runs outside a transaction. Migrate with a URL that reaches PostgreSQL directly`,
      );
    }
    const needed = settings.find(({ sets = '' }) => !sets.endsWith('_timeout'));
    if (!needed) return undefined;
    throw new UnfitMigration(
      `a connection pooler cannot carry the setting of line ${needed.line} to a statement outside a transaction. Migrate with a URL that reaches PostgreSQL directly`,
    );
  }

  async #send(statement: Statement): Promise<void> {
    this.current = statement;
    const { attempt } = this;
    const { space } = attempt.connection;
    // Even with IF NOT EXISTS, it would take the right to make schemas.
    if (space && statement.ensuresPublic) return;
    if (await this.#isTemplates(statement)) {
      // A neighbour may have installed it since this run began.
      if (space) await readSharedNames(attempt.connection);
      return;
    }
    if (space && statement.extension?.action === 'create')
      await installExtension(attempt, statement);
    else await attempt.query(statement.sql);
  }

  /** An extension that came with the template database is there already, and is not ours to describe. */
  async #isTemplates({ extension }: Statement): Promise<boolean> {
    if (!extension) return false;
    const { rowCount } = await this.attempt.query(
      `SELECT FROM pg_extension WHERE extname = $1 AND ($2 OR NOT pg_has_role(extowner, 'USAGE'))`,
      [extension.name, extension.action === 'create'],
    );
    return rowCount !== 0;
  }

  /** Deferred triggers are the file's work, and so run under its settings. */
  #leaveFile(): string {
    return `SET CONSTRAINTS ALL IMMEDIATE; ${RESET}; ${defaults(this.attempt.connection, 'LOCAL')}`;
  }

  #setUp(): (string | Statement)[] {
    const limit = isMarked(this.migration) ? [] : [LOCK_TIMEOUT];
    return [...limit, ...settingsOf(this.steps.slice(0, this.#at))];
  }

  async #open(): Promise<number> {
    if (this.#held === undefined) await this.attempt.query(beginLocked(this.attempt.connection));
    return (this.#held ??= 0);
  }

  async #commit(begun?: Progress['begun']): Promise<void> {
    const past = this.steps.slice(0, this.#at);
    // Steps that only change settings may as well run again.
    const done = leaveAnything(past) ? past : [];
    const kept = done.length === this.progress.done ? this.progress.begun : undefined;
    const progress = { done: done.length, digest: digestOf(done), begun: begun ?? kept };
    const message = done.length > 0 ? 'Under way, or interrupted. Part of it is applied.' : '';
    await this.#open();
    await this.attempt.query(this.#leaveFile());
    await this.attempt.note(message, progress);
    await this.attempt.query('COMMIT');
    this.progress = progress;
    this.#held = undefined;
  }
}
