// Keeps the copy of a database up with its source. A noted row is deleted there and copied anew, so
// the order of the writes does not matter, and a note may be replayed twice.
import { isDeepStrictEqual } from 'node:util';
import type { Connection } from '../../database/connection.js';
import { COPY_SETTINGS, isTenants, copyTarget, qualified, selectionOf } from './catalog.js';
import type { Relation, Table } from './catalog.js';
import { compareRows } from './compare.js';
import { fence } from './fence.js';
import { NOTE_COLUMNS, isNoted, prepareNotes, readKeys, type Keyed } from './notes.js';
import { copyIn, copyOut } from './rows.js';

/** What tells that a relation has changed in a way that no trigger sees. */
interface Stamp {
  /** Differs after a TRUNCATE, a rewrite or a refresh. */
  contents: string;
  /** Differs if the move's triggers were ever off. Null for a materialized view. */
  triggers: string | null;
}

const stampsIn = (database: Connection): string => `
  SELECT nspname AS schema, relname AS name,
    concat(relfilenode, ' ', CASE relkind WHEN 'm' THEN c.xmin END) AS contents,
    CASE relkind WHEN 'r' THEN (
      SELECT CASE count(*) WHEN 2 THEN string_agg(xmin::text, ' ' ORDER BY tgname) ELSE '' END
      FROM pg_trigger WHERE tgrelid = c.oid AND tgenabled = 'A'
        AND tgname IN ('rowhouse_fence', 'rowhouse_note')) END AS triggers
  FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
  WHERE relkind IN ('r', 'm') AND ${isTenants(database)}`;

/** Notes have no statistics. Each is to be looked up by its key, and no table to be read through. */
const BY_KEY = `SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off; SET LOCAL jit = off`;
const COPIED_NOTES = 'pg_temp.rowhouse_note';

export function changedMeanwhile(): Error {
  return new Error('Something was created, altered or dropped during the copy. Try again.');
}

export class Replay {
  /** Whether a materialized view of the source was refreshed since the start. */
  refreshed = false;
  /** The tables that have changed in rows that no note names. */
  readonly #whole = new Set<string>();

  private constructor(
    private readonly notes: string,
    private readonly keys: ReadonlyMap<string, Keyed>,
    private stamps: ReadonlyMap<string, Stamp>,
  ) {}

  /** Puts up the triggers and the open fence. Call before the snapshot from which the built `target` is filled. */
  static async start(source: Connection, target: Connection): Promise<Replay> {
    const [keys, built] = await Promise.all([keysOf(source), keysOf(target)]);
    for (const [name, table] of keys) {
      // It was made by hand, and the copy has no index to find the rows by.
      if (!isDeepStrictEqual(table.key, built.get(name)?.key)) table.key = [];
    }
    const { notes, triggers } = await prepareNotes(source, keys);
    await fence(source, triggers);
    return new Replay(notes, keys, await readStamps(source));
  }

  /** The number of notes that wait. */
  async backlog(source: Connection): Promise<number> {
    return total(await this.#counts(source));
  }

  /**
   * Makes the rows that are noted in the source's snapshot the same in the target, which is within
   * a transaction. Tables that must be copied whole are put off, unless `all` is set. Returns the
   * number of notes.
   */
  async run(
    source: Connection,
    target: Connection,
    tables: readonly Table[],
    all: boolean,
  ): Promise<number> {
    await this.#checkStamps(source);
    const counts = await this.#counts(source);
    await Promise.all([source, target].map((side) => side.query(BY_KEY)));
    if (counts.size > 0) {
      await target.query(`CREATE TEMPORARY TABLE rowhouse_note (${NOTE_COLUMNS}) ON COMMIT DROP`);
      await copyIn(target, COPIED_NOTES, copyOut(source, `TABLE ${this.notes}`));
    }
    for (const table of tables) {
      const name = qualified(table);
      const keyed = this.keys.get(name);
      if (!keyed) throw changedMeanwhile();
      if (counts.has(keyed.id) && keyed.key.length === 0) this.#whole.add(name);
      let [there, here] = [`ONLY ${name}`, `ONLY ${name}`];
      if (this.#whole.has(name)) {
        if (!all) continue;
        await target.query(`TRUNCATE ${here}`);
        this.#whole.delete(name);
      } else {
        if (!counts.has(keyed.id)) continue;
        there += ` WHERE ${isNoted(keyed, this.notes)}`;
        here += ` WHERE ${isNoted(keyed, COPIED_NOTES)}`;
        await target.query(`DELETE FROM ${here}`);
      }
      const columns = selectionOf(source, table);
      await copyIn(target, copyTarget(table), copyOut(source, `SELECT ${columns} FROM ${there}`));
      await compareRows(table, [source, there], [target, here]);
    }
    return total(counts);
  }

  /** Removes the notes of the source's snapshot. Those of later commits stay. */
  async forget(source: Connection): Promise<void> {
    await source.query(`DELETE FROM ${this.notes}`);
  }

  async #counts(source: Connection): Promise<Map<number, number>> {
    const { rows } = await source.query<{ relation: number; count: number }>(
      `SELECT relation, count(*)::float8 FROM ${this.notes} GROUP BY 1`,
    );
    return new Map(rows.map(({ relation, count }) => [relation, count]));
  }

  async #checkStamps(source: Connection): Promise<void> {
    const stamps = await readStamps(source);
    if (stamps.size !== this.stamps.size) throw changedMeanwhile();
    for (const [name, { contents, triggers }] of stamps) {
      const before = this.stamps.get(name);
      if (triggers === '' || before?.triggers !== triggers) throw changedMeanwhile();
      if (before.contents === contents) continue;
      if (triggers === null) this.refreshed = true;
      else this.#whole.add(name);
    }
    this.stamps = stamps;
  }
}

async function keysOf(connection: Connection): Promise<Map<string, Keyed>> {
  await connection.query(`BEGIN; ${COPY_SETTINGS}; SET LOCAL jit = off`);
  const keys = await readKeys(connection);
  await connection.query('COMMIT');
  return keys;
}

async function readStamps(source: Connection): Promise<Map<string, Stamp>> {
  const { rows } = await source.query<Relation & Stamp>(stampsIn(source));
  return new Map(rows.map((row) => [qualified(row), row]));
}

function total(counts: ReadonlyMap<number, number>): number {
  return [...counts.values()].reduce((sum, count) => sum + count, 0);
}
