import type { ReactElement } from 'react';
import { BusiestDocument, FailedJobsDocument, type FleetQuery } from '../generated/admin.js';
import { useLive, type Live } from '../live.js';
import { FailedJobs } from '../parts/failed-jobs.js';
import { Bar, Card, Heading } from '../parts/layout.js';
import type { Fleet } from '../parts/place.js';
import { Empty, Loaded } from '../parts/states.js';
import { listLink, tenantLink } from '../route.js';
import { PLACEMENTS, STATUSES, count } from '../words.js';
import { Migrations, useMigrations } from './migrations.js';
import { NewTenant } from './new-tenant.js';

export function Overview({ live }: { live: Live<FleetQuery> }): ReactElement {
  const fleet = live.data?.fleet;
  const migrations = useMigrations();
  const jobs = useLive(FailedJobsDocument, { tenant: null, after: null });
  const active = fleet?.byStatus.find(({ status }) => status === 'ACTIVE')?.count ?? 0;
  return (
    <>
      <Heading title="Overview">
        <NewTenant fleet={fleet} />
      </Heading>
      <dl className="figures">
        <Figure label="Tenants" value={fleet?.tenantCount} />
        <Figure label="Not active" value={fleet && fleet.tenantCount - active} />
        <Figure label="Behind on migrations" value={migrations.data?.migrations.behind} alarm />
        <Figure label="Failed jobs" value={jobs.data?.failedJobs.totalCount} alarm />
      </dl>
      <Loaded live={live}>{(data) => <Breakdowns fleet={data.fleet} />}</Loaded>
      <div className="columns">
        <Busiest />
        <Migrations live={migrations} />
      </div>
      <FailedJobs />
    </>
  );
}

function Figure(props: {
  label: string;
  value: number | undefined;
  alarm?: boolean;
}): ReactElement {
  return (
    <div className="card">
      <dt className="quiet">{props.label}</dt>
      <dd className={props.alarm && props.value ? 'bad' : ''}>
        {props.value === undefined ? '–' : count(props.value)}
      </dd>
    </div>
  );
}

function Breakdowns({ fleet }: { fleet: Fleet }): ReactElement {
  if (fleet.tenantCount === 0) {
    return (
      <div className="card">
        <Empty>There is no tenant yet. “New tenant” creates the first.</Empty>
      </div>
    );
  }
  const row = (label: string, filter: Record<string, string>, tenants: number): ReactElement => (
    <li key={label}>
      <a href={listLink(filter)}>{label}</a>
      <Bar share={tenants / fleet.tenantCount} />
      <span className="number">{count(tenants)}</span>
    </li>
  );
  return (
    <div className="columns">
      <Card title="By status">
        <ul className="shares">
          {fleet.byStatus.map(({ status, count }) => row(STATUSES[status], { status }, count))}
        </ul>
      </Card>
      <Card title="By placement">
        <ul className="shares">
          {fleet.byPlacement.map(({ placement, count }) =>
            row(PLACEMENTS[placement], { placement }, count),
          )}
        </ul>
      </Card>
      <Card title="By server">
        <ul className="shares">
          {fleet.byServer.map(({ server, configured, count }) =>
            row(configured ? server : `${server} (not configured)`, { server }, count),
          )}
        </ul>
      </Card>
    </div>
  );
}

function Busiest(): ReactElement {
  const live = useLive(BusiestDocument, {}, 60_000);
  return (
    <Card title="Busiest tenants" aside="Last 7 days">
      <Loaded live={live}>
        {({ busiestTenants: [first, ...rest] }) =>
          first ? (
            <table>
              <thead>
                <tr>
                  <th>Tenant</th>
                  <td className="wide" />
                  <th className="number">Calls</th>
                  <th className="number">Errors</th>
                </tr>
              </thead>
              <tbody>
                {[first, ...rest].map(({ tenant, calls, errors }) => (
                  <tr key={tenant.id}>
                    <td>
                      <a href={tenantLink(tenant.slug)}>{tenant.slug}</a>
                    </td>
                    <td className="wide share">
                      <Bar share={calls / first.calls} />
                    </td>
                    <td className="number">{count(calls)}</td>
                    <td className="number">{count(errors)}</td>
                  </tr>
                ))}
              </tbody>
            </table>
          ) : (
            <Empty>No tenant has had a call in these days.</Empty>
          )
        }
      </Loaded>
    </Card>
  );
}
