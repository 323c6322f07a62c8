import { useState, type ReactElement } from 'react';
import { StorageDocument, TenantDocument, type TenantFragment } from '../generated/admin.js';
import { useLive } from '../live.js';
import { FailedJobs } from '../parts/failed-jobs.js';
import { Card, Heading, Status } from '../parts/layout.js';
import type { Fleet } from '../parts/place.js';
import { Empty, Loaded } from '../parts/states.js';
import { listLink } from '../route.js';
import { home, moment, plural, size } from '../words.js';
import { Delete, SuspendOrResume } from './lifecycle.js';
import { Limits } from './limits.js';
import { MoveProgress, StartMove, isMoving } from './move.js';
import { Traffic } from './traffic.js';

export function TenantPage({
  slug,
  fleet,
}: {
  slug: string;
  fleet: Fleet | undefined;
}): ReactElement {
  const [moving, setMoving] = useState(false);
  const live = useLive(TenantDocument, { slug }, moving ? 500 : 5000);
  if (isMoving(live.data?.tenant) !== moving) setMoving(!moving);
  return (
    <Loaded live={live}>
      {({ tenant }) =>
        tenant ? (
          <Details tenant={tenant} fleet={fleet} />
        ) : (
          <>
            <Heading title="No such tenant" />
            <div className="card">
              <Empty>
                There is no tenant “{slug}”. <a href={listLink()}>Show all</a>
              </Empty>
            </div>
          </>
        )
      }
    </Loaded>
  );
}

function Details({
  tenant,
  fleet,
}: {
  tenant: TenantFragment;
  fleet: Fleet | undefined;
}): ReactElement {
  const note = (
    <>
      <Status tenant={tenant} /> <code>{tenant.slug}</code> has {home(tenant)}. Created{' '}
      {moment(tenant.createdAt)}.
    </>
  );
  return (
    <>
      <Heading title={tenant.name} note={note}>
        <SuspendOrResume tenant={tenant} />
        <StartMove tenant={tenant} fleet={fleet} />
        <Delete tenant={tenant} />
      </Heading>
      <MoveProgress tenant={tenant} />
      <Traffic slug={tenant.slug} />
      <div className="columns">
        <Storage key={home(tenant)} slug={tenant.slug} />
        <Card title="Domains">
          {tenant.domains.length === 0 && <Empty>It has no domain of its own.</Empty>}
          <ul className="rows">
            {tenant.domains.map((domain) => (
              <li key={domain}>{domain}</li>
            ))}
          </ul>
        </Card>
        <Limits tenant={tenant} fleet={fleet} />
      </div>
      <FailedJobs tenant={tenant.slug} />
    </>
  );
}

/** It alone connects to the tenant's databases, so it is asked once, and fails alone. */
function Storage({ slug }: { slug: string }): ReactElement {
  const live = useLive(StorageDocument, { slug }, 0);
  return (
    <Card title="Size">
      <Loaded live={live}>
        {({ tenant }) => (
          <>
            {tenant?.databases.length === 0 && <Empty>It has no database.</Empty>}
            <ul className="rows noted">
              {tenant?.databases.map(({ service, name, schema, bytes, pendingMigrations }) => (
                <li key={service}>
                  {service} <strong className="number">{size(bytes)}</strong>
                  <p className="reason">{schema === 'public' ? name : `${name}/${schema}`}</p>
                  {pendingMigrations.length > 0 && (
                    <p className="bad">Lacks {plural(pendingMigrations.length, 'migration')}</p>
                  )}
                </li>
              ))}
            </ul>
          </>
        )}
      </Loaded>
    </Card>
  );
}
