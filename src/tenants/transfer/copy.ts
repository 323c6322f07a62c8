// The copy of one database into another, for a move or a clone.
import { isDeepStrictEqual } from 'node:util';
import type { Connection } from '../../database/connection.js';
import { inDatabase, type Owner } from '../databases.js';
import { parseLocation } from '../../database/space.js';
import type { Shape } from '../../migrations/shape.js';
import { createDatabase } from '../placement.js';
import type { Location } from '../directory.js';
import { checkOutcome } from '../fit.js';
import type { Blueprint, Fleet } from '../fleet.js';
import type { Progress } from './archive-file.js';
import { build, finish } from './build.js';
import { COPY_SETTINGS } from './catalog.js';
import { compareLargeObjects, compareTables } from './compare.js';
import { lossesOf, readInventory } from './inventory.js';
import { load } from './load.js';
import type { DatabaseManifest } from './manifest.js';
import { withoutPolicies } from './obstacles.js';
import { changedMeanwhile } from './replay.js';
import { withSnapshot } from './snapshot.js';
import { withoutStrays } from './strays.js';
import { survey, withScratch, type Survey } from './survey.js';

export interface CopyOptions {
  /** Accepts the loss of what cannot be carried. */
  leaveBehind?: boolean | undefined;
  onProgress?: Progress | undefined;
}

/** Call its methods in their order, under the lock of the owner's slug. */
export class DatabaseCopy {
  /** A sentence for each thing that the copy lacks. */
  losses: string[] = [];
  #judged: Survey | undefined;

  private constructor(
    private readonly fleet: Fleet,
    private readonly owner: Owner,
    readonly blueprint: Blueprint,
    readonly from: Location,
    readonly to: Location,
  ) {}

  /** Builds the copy without rows, and finds its losses. The source is not disturbed. */
  static async prepare(
    fleet: Fleet,
    owner: Owner,
    blueprint: Blueprint,
    from: Location,
  ): Promise<DatabaseCopy> {
    const source = await survey(fleet, from);
    const to = await createDatabase(fleet, owner, blueprint.service);
    const copy = new DatabaseCopy(fleet, owner, blueprint, from, to);
    const version = await inDatabase(fleet, from, majorOf);
    await inDatabase(fleet, to, (target) => copy.#build(target, source, version));
    return copy;
  }

  /** From one snapshot, which it is compared with. */
  async fill(options: CopyOptions): Promise<void> {
    await this.between((source, target) => this.load(source, target, options, compare));
    await checkOutcome(this.fleet, this.to, this.blueprint);
  }

  between<T>(work: (source: Connection, target: Connection) => Promise<T>): Promise<T> {
    return inDatabase(this.fleet, this.from, (source) =>
      inDatabase(this.fleet, this.to, (target) => work(source, target)),
    );
  }

  /** Returns what it has carried. `check` runs within the snapshot. */
  async load(
    source: Connection,
    target: Connection,
    { leaveBehind, onProgress }: CopyOptions,
    check?: typeof compare,
  ): Promise<DatabaseManifest> {
    const manifest = await withSnapshot(
      source,
      async (snapshot) => {
        const now = { manifest: snapshot.manifest, inventory: await readInventory(source) };
        await this.#build(target, now, await majorOf(source));
        refuseLosses([this], leaveBehind);
        const carried = await withoutStrays(target, snapshot.manifest);
        this.losses.push(...(await load(target, { ...snapshot, manifest: carried })));
        refuseLosses([this], leaveBehind);
        await check?.(source, target, carried);
        return carried;
      },
      onProgress,
    );
    await finish(target, this.blueprint, manifest);
    return manifest;
  }

  /** Whether `losses` still holds for a source with this inventory. */
  wasJudgedBy(inventory: Shape): boolean {
    return isDeepStrictEqual(inventory, this.#judged?.inventory);
  }

  async #build(target: Connection, source: Survey, version: number): Promise<void> {
    const { fleet, blueprint, from } = this;
    await build(target, blueprint, source.manifest);
    if (this.wasJudgedBy(source.inventory)) return;
    const placement = parseLocation(from.name).space ? 'SCHEMA' : 'DATABASE';
    const isAlike = (placement === 'SCHEMA') === (target.space !== undefined);
    // The source and the target may hold all connections to their server by now.
    if (!isAlike && this.#judged) throw changedMeanwhile();
    // Two major versions word the same definition differently, and two placements grant differently.
    const built =
      isAlike && version === (await majorOf(target))
        ? await readInventory(target)
        : await withScratch(
            fleet,
            { ...this.owner, server: from.server, placement },
            blueprint.service,
            async (scratch) => {
              await build(scratch, blueprint, source.manifest);
              return readInventory(scratch);
            },
          );
    this.losses = lossesOf(source.inventory, built, placement);
    this.#judged = source;
  }
}

export function lossesIn(copies: readonly DatabaseCopy[]): string[] {
  return copies.flatMap(({ blueprint, losses }) =>
    losses.map((loss) => `${blueprint.service}: ${loss}`),
  );
}

export function refuseLosses(copies: readonly DatabaseCopy[], leaveBehind = false): void {
  const losses = lossesIn(copies);
  if (leaveBehind || losses.length === 0) return;
  throw new Error(
    [
      'The copy would not be whole, so nothing was changed.',
      ...losses.map((loss) => `  ${loss}`),
      'Put these in a migration or undo them, or accept their loss with --leave-behind.',
    ].join('\n'),
  );
}

/** The source is within a snapshot. */
async function compare(
  source: Connection,
  target: Connection,
  { tables, largeObjects }: DatabaseManifest,
): Promise<void> {
  await target.query(`BEGIN; ${COPY_SETTINGS}`);
  await withoutPolicies(target, () => compareTables(source, target, tables));
  if (largeObjects) await compareLargeObjects(source, target);
  await target.query('ROLLBACK');
}

async function majorOf(connection: Connection): Promise<number> {
  const { rows } = await connection.query<{ major: number }>(
    `SELECT current_setting('server_version_num')::int / 10000 AS major`,
  );
  return rows[0]?.major ?? 0;
}
