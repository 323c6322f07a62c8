// The copy of a database that goes on taking writes, and in the end has them all.
import { isDeepStrictEqual } from 'node:util';
import { EPOCH } from '../../database/commit.js';
import type { Connection } from '../../database/connection.js';
import { inDatabase } from '../databases.js';
import { checkOutcome } from '../fit.js';
import type { Fleet } from '../fleet.js';
import { refuseSharedRows } from './build.js';
import { COPY_SETTINGS, beginWriting, hasRows, type Table } from './catalog.js';
import { compareLargeObjects, compareTables } from './compare.js';
import { refuseLosses, type CopyOptions, type DatabaseCopy } from './copy.js';
import { closeFence, liftFence } from './fence.js';
import { readInventory } from './inventory.js';
import { largeObjectsIn } from './large-objects.js';
import { loadUnwatched } from './load.js';
import type { DatabaseManifest } from './manifest.js';
import { removeObstacles, restoreObstacles, type Obstacle } from './obstacles.js';
import { Replay, changedMeanwhile } from './replay.js';
import { setSequences } from './sequences.js';
import { beginSnapshot, withSnapshot, type Snapshot } from './snapshot.js';
import { withoutStrays } from './strays.js';
import { refreshViews } from './views.js';

interface Filled {
  replay: Replay;
  /** As far as it is carried. */
  manifest: DatabaseManifest;
  obstacles: Obstacle[];
  /** Of both servers. */
  epochs: string[];
}

/** So many notes are not replayed under the fence. A large transaction has committed at the last moment. */
const TOO_MANY = 5000;

/**
 * Call its methods in their order, under the lock of the tenant's slug. Each takes connections of
 * its own, so that a tenant with many services needs no more than two.
 */
export class LiveCopy {
  /** Those that have triggers. An extension's are not the tenant's to alter. */
  readonly #watched: Table[];

  private constructor(
    private readonly fleet: Fleet,
    private readonly copy: DatabaseCopy,
    private readonly options: CopyOptions,
    private readonly filled: Filled,
  ) {
    this.#watched = filled.manifest.tables.filter(({ extension }) => !extension);
  }

  /** Starts the notes, and fills the prepared copy from a snapshot. */
  static async fill(fleet: Fleet, copy: DatabaseCopy, options: CopyOptions): Promise<LiveCopy> {
    const filled = await copy.between(async (source, target) => {
      const epochs = await Promise.all([source, target].map(epochOf));
      const replay = await Replay.start(source, target);
      return { epochs, replay, manifest: await copy.load(source, target, options) };
    });
    await checkOutcome(fleet, copy.to, copy.blueprint);
    const obstacles = await inDatabase(fleet, copy.to, async (target) => {
      await target.query(`BEGIN; ${COPY_SETTINGS}`);
      const removed = await removeObstacles(target);
      await target.query('COMMIT');
      return removed;
    });
    return new LiveCopy(fleet, copy, options, { ...filled, obstacles });
  }

  /** Brings the copy to one snapshot of the source, and compares all their rows. */
  async verify(): Promise<void> {
    await this.#round(async (source, target) => {
      await this.filled.replay.run(source, target, this.#watched, true);
      await compareTables(source, target, this.#watched);
    });
  }

  /** Returns the number of notes that it has replayed. */
  catchUp(): Promise<number> {
    return this.#round((source, target) =>
      this.filled.replay.run(source, target, this.#watched, false),
    );
  }

  /** Whether the source is closed to writes now. */
  close(waitMs: number): Promise<boolean> {
    return inDatabase(this.fleet, this.copy.from, (source) =>
      closeFence(source, waitMs, async () => (await this.filled.replay.backlog(source)) < TOO_MANY),
    );
  }

  reopen(): Promise<void> {
    return inDatabase(this.fleet, this.copy.from, liftFence);
  }

  /** Once the source is closed. Writers wait for this, so it reads only what has changed. */
  complete(): Promise<void> {
    const { epochs, obstacles } = this.filled;
    return this.copy.between(async (source, target) => {
      if (!isDeepStrictEqual(await Promise.all([source, target].map(epochOf)), epochs)) {
        throw new Error('PostgreSQL was restarted during the copy. Try again.');
      }
      await beginWriting(target);
      const unwatched = await withSnapshot(source, (now) => this.#loadRest(source, target, now));

      // On a later snapshot, so that what no fence can stop would show.
      await source.query(`BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; ${COPY_SETTINGS}`);
      await compareTables(source, target, unwatched);
      if (
        (await hasRows(source, largeObjectsIn(source))) ||
        (await hasRows(target, largeObjectsIn(target)))
      ) {
        await compareLargeObjects(source, target);
      }
      const [inventory] = await Promise.all([
        readInventory(source),
        restoreObstacles(target, obstacles),
      ]);
      if (!this.copy.wasJudgedBy(inventory)) throw changedMeanwhile();
      await Promise.all([source, target].map((side) => side.query('COMMIT')));
    });
  }

  /** Returns the tables that it has copied without notes. */
  async #loadRest(source: Connection, target: Connection, now: Snapshot): Promise<Table[]> {
    const { replay, manifest: first } = this.filled;
    if (!isDeepStrictEqual(now.manifest.ledgers, first.ledgers)) throw changedMeanwhile();
    refuseSharedRows(target, now.manifest);
    await replay.run(source, target, this.#watched, true);
    const manifest = await withoutStrays(target, now.manifest);
    await loadUnwatched(target, { ...now, manifest });
    await setSequences(target, manifest.sequences);
    if (replay.refreshed) {
      const problems = await refreshViews(target, manifest.populatedViews);
      this.copy.losses = [...new Set([...this.copy.losses, ...problems])];
      refuseLosses([this.copy], this.options.leaveBehind);
    }
    return manifest.tables.filter(({ extension }) => extension);
  }

  #round<T>(replay: (source: Connection, target: Connection) => Promise<T>): Promise<T> {
    return this.copy.between(async (source, target) => {
      await beginSnapshot(source, 'READ WRITE');
      await target.query(`BEGIN; ${COPY_SETTINGS}`);
      const value = await replay(source, target);
      await target.query('COMMIT');
      await this.filled.replay.forget(source);
      await source.query('COMMIT');
      return value;
    });
  }
}

/** A crash or a failover between two steps may have lost notes, or rows of the copy. */
async function epochOf(connection: Connection): Promise<string> {
  const { rows } = await connection.query<{ epoch: string }>(`SELECT ${EPOCH} AS epoch`);
  return rows[0]?.epoch ?? '';
}
