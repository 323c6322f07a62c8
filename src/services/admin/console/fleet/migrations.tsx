import { useState, type ReactElement } from 'react';
import { MigrationsDocument, type MigrationsQuery } from '../generated/admin.js';
import { useLive, type Live } from '../live.js';
import { Card } from '../parts/layout.js';
import { Empty, Loaded } from '../parts/states.js';
import { tenantLink } from '../route.js';
import { count, plural } from '../words.js';

/** Each request checks a few more tenants, so it asks often until all are known. */
export function useMigrations(): Live<MigrationsQuery> {
  const [checking, setChecking] = useState(false);
  const live = useLive(MigrationsDocument, {}, checking ? 2000 : 30_000);
  if (Boolean(live.data?.migrations.unchecked) !== checking) setChecking(!checking);
  return live;
}

export function Migrations({ live }: { live: Live<MigrationsQuery> }): ReactElement {
  const unchecked = live.data?.migrations.unchecked;
  return (
    <Card
      title="Migrations"
      aside={unchecked ? `Checking: ${plural(unchecked, 'tenant')} to go` : ''}
    >
      <Loaded live={live}>
        {({ migrations: { behind, unreachable, laggards } }) => (
          <>
            {laggards.length === 0 && (
              <Empty>{unchecked ? 'None is behind so far.' : 'Every tenant is up to date.'}</Empty>
            )}
            <ul className="rows noted">
              {laggards.map(({ tenant, service, pending, error }) => (
                <li key={`${tenant} ${service}`}>
                  {tenant ? <a href={tenantLink(tenant)}>{tenant}</a> : `${service} (shared)`}
                  <span className="number">
                    {pending ? `Lacks ${plural(pending, 'migration')}` : 'Unreachable'}
                  </span>
                  {error && <p className="reason">{error}</p>}
                </li>
              ))}
            </ul>
            {laggards.length > 0 && (
              <p className="quiet foot">
                In all, {count(behind)} behind
                {unreachable > 0 && `, ${count(unreachable)} unreachable`}. Run{' '}
                <code>rowhouse migrate{behind === 0 && ' status'}</code>
              </p>
            )}
          </>
        )}
      </Loaded>
    </Card>
  );
}
