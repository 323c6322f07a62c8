import { useMutation } from '@apollo/client/react';
import { useState, type ReactElement } from 'react';
import { DeleteTenantDocument, FleetDocument, SetStatusDocument } from '../generated/admin.js';
import type { TenantFragment } from '../generated/admin.js';
import { Field, FormDialog } from '../parts/form.js';
import { listLink } from '../route.js';
import { isMoving } from './move.js';

const CHANGES = {
  SUSPENDED: {
    verb: 'Suspend',
    effect: 'Its requests will be refused, and its jobs will wait. Its data stays.',
  },
  ACTIVE: {
    verb: 'Resume',
    effect: 'It will be served again, reads and writes, and its jobs will run.',
  },
};

export function SuspendOrResume({ tenant }: { tenant: TenantFragment }): ReactElement {
  // Fixed when the dialog opens, so that another operator's change cannot turn it into its opposite.
  const [status, setStatus] = useState<keyof typeof CHANGES>();
  const [change] = useMutation(SetStatusDocument, { refetchQueries: [FleetDocument] });
  const offered = (['ACTIVE', 'SUSPENDED'] as const).filter((next) => next !== tenant.status);
  return (
    <>
      {/* Keyed by place, so that the button keeps the focus when it turns into its opposite. */}
      {offered.map((next, place) => (
        <button key={place} onClick={() => setStatus(next)}>
          {CHANGES[next].verb}
        </button>
      ))}
      {status && (
        <FormDialog
          title={`${CHANGES[status].verb} ${tenant.slug}?`}
          verb={CHANGES[status].verb}
          submit={() => change({ variables: { slug: tenant.slug, status } })}
          onClose={() => setStatus(undefined)}
        >
          <p>{CHANGES[status].effect}</p>
        </FormDialog>
      )}
    </>
  );
}

export function Delete({ tenant }: { tenant: TenantFragment }): ReactElement {
  const { slug } = tenant;
  /** Undefined while the dialog is closed. */
  const [typed, setTyped] = useState<string>();
  const [remove, { client }] = useMutation(DeleteTenantDocument, {
    refetchQueries: [FleetDocument],
  });

  async function submit(value: (name: string) => string): Promise<void> {
    await remove({ variables: { slug, confirm: value('confirm') } });
    client.cache.evict({ id: client.cache.identify(tenant), broadcast: false });
    location.replace(listLink());
  }

  return (
    <>
      <button className="danger" disabled={isMoving(tenant)} onClick={() => setTyped('')}>
        Delete
      </button>
      {typed !== undefined && (
        <FormDialog
          title={`Delete ${slug}?`}
          verb="Delete for good"
          dangerous
          ready={typed.trim() === slug}
          submit={submit}
          onClose={() => setTyped(undefined)}
        >
          <p>
            All its data is dropped, and cannot be brought back. To keep a copy, first run{' '}
            <code>rowhouse tenant export</code>
          </p>
          <Field
            label={`Type its slug, ${slug}, to confirm`}
            name="confirm"
            value={typed}
            onChange={({ target }) => setTyped(target.value)}
          />
        </FormDialog>
      )}
    </>
  );
}
