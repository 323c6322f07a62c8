import type { ReactElement } from 'react';
import { Overview } from './fleet/overview.js';
import { TenantList } from './fleet/tenant-list.js';
import { FleetDocument } from './generated/admin.js';
import { useLive } from './live.js';
import { listLink, useRoute } from './route.js';
import { TenantPage } from './tenant/page.js';

export function Shell({ onSignOut }: { onSignOut: () => void }): ReactElement {
  const { page, slug, query } = useRoute();
  const live = useLive(FleetDocument, {});
  const fleet = live.data?.fleet;
  const inTenants = page === 'tenants';

  function content(): ReactElement {
    if (!inTenants) return <Overview live={live} />;
    if (!slug) return <TenantList query={query} fleet={fleet} />;
    return <TenantPage key={slug} slug={slug} fleet={fleet} />;
  }

  return (
    <>
      <header className="top">
        <span className="brand">
          <img src="?file=icon.svg" alt="" /> <span>Rowhouse</span>
        </span>
        <nav aria-label="Console">
          <a href="#/" aria-current={!inTenants && 'page'}>
            Overview
          </a>
          <a href={listLink()} aria-current={inTenants && 'page'}>
            Tenants
          </a>
        </nav>
        <button onClick={onSignOut}>Sign out</button>
      </header>
      <main>
        {fleet?.maintenance && (
          <p className="notice" role="status">
            No tenant is served. To end the maintenance, run <code>rowhouse maintenance off</code>
          </p>
        )}
        {content()}
      </main>
    </>
  );
}
