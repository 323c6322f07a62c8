import { useMutation } from '@apollo/client/react';
import { useState, type ReactElement } from 'react';
import { SetLimitsDocument, type TenantFragment } from '../generated/admin.js';
import { Field, FormDialog } from '../parts/form.js';
import { Bar, Card } from '../parts/layout.js';
import type { Fleet } from '../parts/place.js';
import { count } from '../words.js';
import { isMoving } from './move.js';

const WHOLE_NUMBER = { type: 'number', min: 0, max: 2 ** 31 - 1 };

export function Limits({
  tenant,
  fleet,
}: {
  tenant: TenantFragment;
  fleet: Fleet | undefined;
}): ReactElement {
  const { slug, requestsPerSecond, monthlyQuota, callsThisMonth } = tenant;
  const [open, setOpen] = useState(false);
  const [save] = useMutation(SetLimitsDocument);
  const rate = (limit: number): string => (limit === 0 ? 'No limit' : count(limit));
  const byDefault = fleet ? `${rate(fleet.defaultRequestsPerSecond)} (default)` : 'The default';

  function submit(value: (name: string) => string): Promise<unknown> {
    const limit = (name: string): number | null => (value(name) ? Number(value(name)) : null);
    return save({
      variables: { slug, requestsPerSecond: limit('rate'), monthlyQuota: limit('quota') },
    });
  }

  const change = (
    <button aria-label="Change limits" disabled={isMoving(tenant)} onClick={() => setOpen(true)}>
      Change
    </button>
  );
  return (
    <Card title="Limits" aside={change}>
      <ul className="rows">
        <li>
          Requests a second{' '}
          <strong className="number">
            {requestsPerSecond === null ? byDefault : rate(requestsPerSecond)}
          </strong>
        </li>
        <li>
          Calls a month{' '}
          <strong className="number">
            {monthlyQuota === null ? 'No limit' : count(monthlyQuota)}
          </strong>
        </li>
        <li>
          Used this month
          <strong
            className={callsThisMonth >= (monthlyQuota ?? Infinity) ? 'number bad' : 'number'}
          >
            {count(callsThisMonth)}
          </strong>
        </li>
      </ul>
      {monthlyQuota !== null && <Bar share={monthlyQuota ? callsThisMonth / monthlyQuota : 1} />}
      {open && (
        <FormDialog
          title={`Limits of ${slug}`}
          verb="Save"
          submit={submit}
          onClose={() => setOpen(false)}
        >
          <Field
            label="Requests a second"
            name="rate"
            hint="In each process. Empty is the default, and 0 is no limit."
            defaultValue={requestsPerSecond ?? ''}
            {...WHOLE_NUMBER}
          />
          <Field
            label="Calls a month"
            name="quota"
            hint="Empty is no limit, and 0 allows none."
            defaultValue={monthlyQuota ?? ''}
            {...WHOLE_NUMBER}
          />
        </FormDialog>
      )}
    </Card>
  );
}
