import { explain } from '../../database/faults.js';
import { RowhouseError } from '../../errors.js';
import type { Location } from '../directory.js';
import type { Fleet } from '../fleet.js';
import { attachedOf, letGo } from './attached.js';

export interface Detachment {
  detached: Location[];
  /** The databases that Rowhouse has made for the tenant. They stay until they are pruned. */
  retired: Location[];
  /** The tenant had moved away from the attached database, and is still served where it is now. */
  stillListed: boolean;
}

/** The tenant leaves the directory first. Run again, this finishes what a killed run has begun. */
export function detachTenant(fleet: Fleet, text: string, patienceMs?: number): Promise<Detachment> {
  const slug = text.toLowerCase();
  return fleet.control.locked(slug, async () => {
    const attached = await attachedOf(fleet, slug);
    if (attached.length === 0) {
      await fleet.directory.current(text);
      throw new RowhouseError('CONFLICT', `The tenant "${slug}" has no attached database.`);
    }
    if (attached.some(({ live }) => live)) await unlist(fleet, slug);
    for (const database of attached) {
      await letGo(fleet, database, { patienceMs }).catch((cause: unknown) => {
        throw new Error(
          `${explain(cause)}\nThe database is not served any more, but may still have triggers of Rowhouse. Run: rowhouse tenant detach ${slug}`,
          { cause },
        );
      });
    }
    const { rows: retired } = await fleet.control.query<Location>(
      `SELECT server, name FROM service_database WHERE slug = $1 AND state = 'RETIRED' ORDER BY name`,
      [slug],
    );
    return {
      detached: attached.map(({ server, name }) => ({ server, name })),
      retired,
      stillListed: (await fleet.directory.find(slug)) !== undefined,
    };
  });
}

async function unlist({ control, directory }: Fleet, slug: string): Promise<void> {
  const { id, movingTo, server } = await directory.current(slug);
  if (movingTo) {
    throw new RowhouseError(
      'CONFLICT',
      `A move has begun. Let it end, or abandon it: rowhouse tenant move ${slug} ${server}`,
    );
  }
  await control.query(
    `WITH gone AS (DELETE FROM tenant WHERE id = $1)
     UPDATE service_database SET state = 'RETIRED' WHERE tenant_id = $1 AND state = 'LIVE'`,
    [id],
  );
  await directory.refresh();
}
