import { useEffect, useState, type ReactElement } from 'react';
import { TenantsDocument, type TenantRowFragment } from '../generated/admin.js';
import { useLive } from '../live.js';
import { Choice, Field } from '../parts/form.js';
import { Heading, Status } from '../parts/layout.js';
import { Pager, usePages } from '../parts/pager.js';
import type { Fleet } from '../parts/place.js';
import { Empty, Loaded } from '../parts/states.js';
import { listLink, tenantLink } from '../route.js';
import { PLACEMENTS, STATUSES, moment, plural } from '../words.js';
import { NewTenant } from './new-tenant.js';

const TYPING_MS = 150;

/** The server searches and pages, so the page never holds more than 50 rows. */
export function TenantList({
  query,
  fleet,
}: {
  query: URLSearchParams;
  fleet: Fleet | undefined;
}): ReactElement {
  const filter = {
    search: query.get('search') || null,
    status: keyOf(STATUSES, query.get('status')),
    placement: keyOf(PLACEMENTS, query.get('placement')),
    server: query.get('server') || null,
  };
  const pages = usePages(JSON.stringify(filter));
  const live = useLive(TenantsDocument, { ...filter, after: pages.after });
  const isFiltered = Object.values(filter).some(Boolean);

  const set = (name: string, value: string): void =>
    location.replace(listLink({ ...Object.fromEntries(query), [name]: value }));
  const choice = (
    label: string,
    name: keyof typeof filter,
    options: [string, string][],
  ): ReactElement => (
    <Choice
      label={label}
      value={filter[name] ?? ''}
      options={[['', 'Any'], ...options]}
      onChange={({ target }) => set(name, target.value)}
    />
  );

  return (
    <>
      <Heading title="Tenants">
        <NewTenant fleet={fleet} />
      </Heading>
      <div className="filters" role="search">
        <Search value={filter.search ?? ''} onPause={(text) => set('search', text)} />
        {choice('Status', 'status', Object.entries(STATUSES))}
        {choice('Placement', 'placement', Object.entries(PLACEMENTS))}
        {choice('Server', 'server', fleet?.byServer.map(({ server }) => [server, server]) ?? [])}
      </div>
      <div className="card">
        <Loaded live={live}>
          {({ tenants: { nodes, totalCount, pageInfo } }) => (
            <>
              <header>
                <span role="status">{plural(totalCount, 'tenant')}</span>
                <Pager pages={pages} pageInfo={pageInfo} />
              </header>
              {nodes.length > 0 && <Table tenants={nodes} />}
              {totalCount === 0 && isFiltered && (
                <Empty>
                  No tenant matches. <a href={listLink()}>Show all</a>
                </Empty>
              )}
              {totalCount === 0 && !isFiltered && <Empty>There is no tenant yet.</Empty>}
            </>
          )}
        </Loaded>
      </div>
    </>
  );
}

function Search({
  value,
  onPause,
}: {
  value: string;
  onPause: (text: string) => void;
}): ReactElement {
  // What has been typed and is not yet in the address.
  const [typed, setTyped] = useState<string>();
  if (typed === value) setTyped(undefined);
  useEffect(() => {
    if (typed === undefined) return;
    const timer = setTimeout(onPause, TYPING_MS, typed);
    return () => clearTimeout(timer);
  }, [typed, onPause]);
  return (
    <Field
      label="Search"
      type="search"
      placeholder="Slug, name or domain"
      value={typed ?? value}
      onChange={({ target }) => setTyped(target.value)}
    />
  );
}

function Table({ tenants }: { tenants: TenantRowFragment[] }): ReactElement {
  return (
    <table>
      <thead>
        <tr>
          <th>Slug</th>
          <th>Name</th>
          <th>Status</th>
          <th className="wide">Placement</th>
          <th className="wide">Server</th>
          <th className="wide">Created</th>
        </tr>
      </thead>
      <tbody>
        {tenants.map((tenant) => (
          <tr key={tenant.id}>
            <td className="slug">
              <a href={tenantLink(tenant.slug)}>{tenant.slug}</a>
            </td>
            <td>
              <bdi>{tenant.name}</bdi>
            </td>
            <td>
              <Status tenant={tenant} />
            </td>
            <td className="wide tight">{PLACEMENTS[tenant.placement]}</td>
            <td className="wide tight">{tenant.server}</td>
            <td className="wide tight quiet">{moment(tenant.createdAt)}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function keyOf<Key extends string>(words: Record<Key, string>, text: string | null): Key | null {
  return text && Object.hasOwn(words, text) ? (text as Key) : null;
}
