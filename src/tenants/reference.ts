import type { Track } from '../migrations/files.js';
import { migrate } from '../migrations/migrate.js';
import { compareShapes, readShape, type Difference, type Shape } from '../migrations/shape.js';
import { inDatabase } from './databases.js';
import type { Location } from './directory.js';
import type { Fleet } from './fleet.js';
import { remembered, withScratchDatabase } from './scratch.js';

/** What some migrations build in a new database of one server. */
export interface Reference {
  shape: Shape;
  /** What was there before the first migration. */
  template: Shape;
}

export function referenceOf(
  fleet: Fleet,
  server: string,
  tracks: readonly Track[],
): Promise<Reference> {
  return remembered(fleet, server, ['shape', tracks], () =>
    withScratchDatabase(fleet, server, (scratch) => build(fleet, scratch, tracks)),
  );
}

/** A database may be older than the template, or attached, so it need not have what that has. */
export function differencesFrom({ shape, template }: Reference, actual: Shape): Difference[] {
  const optional = new Set(template.map(({ kind, name }) => `missing ${kind} ${name}`));
  return compareShapes(shape, actual).filter(
    ({ change, kind, name }) => !optional.has(`${change} ${kind} ${name}`),
  );
}

function build(fleet: Fleet, scratch: Location, tracks: readonly Track[]): Promise<Reference> {
  return inDatabase(fleet, scratch, async (connection) => {
    const template = await readShape(connection);
    await migrate(connection, tracks).catch((cause: Error) => {
      throw new Error(`The migrations do not apply to an empty database. ${cause.message}`, {
        cause,
      });
    });
    return { template, shape: await readShape(connection) };
  });
}
