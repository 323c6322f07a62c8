import { useMutation } from '@apollo/client/react';
import { useState, type ReactElement } from 'react';
import { CreateTenantDocument, FleetDocument, type Placement } from '../generated/admin.js';
import { Field, FormDialog } from '../parts/form.js';
import { PlaceFields, type Fleet } from '../parts/place.js';
import { tenantLink } from '../route.js';

export function NewTenant({ fleet }: { fleet: Fleet | undefined }): ReactElement {
  const [open, setOpen] = useState(false);
  const [create] = useMutation(CreateTenantDocument, { refetchQueries: [FleetDocument] });

  async function submit(value: (name: string) => string): Promise<void> {
    const input = {
      slug: value('slug'),
      name: value('name') || undefined,
      domains: value('domains').match(/[^\s,]+/g) ?? [],
      server: value('server'),
      placement: value('placement') as Placement,
    };
    const { data } = await create({ variables: { input } });
    if (data) location.hash = tenantLink(data.createTenant.slug);
  }

  return (
    <>
      <button className="main" disabled={!fleet} onClick={() => setOpen(true)}>
        New tenant
      </button>
      {open && fleet && (
        <FormDialog title="New tenant" verb="Create" submit={submit} onClose={() => setOpen(false)}>
          <Field
            label="Slug"
            name="slug"
            hint="Letters, digits and hyphens. It cannot be changed."
            required
          />
          <Field label="Name" name="name" hint="Optional. For people to read." />
          <Field label="Domains" name="domains" hint="Optional. Host names, separated by commas." />
          <PlaceFields fleet={fleet} server="default" placement={fleet.defaultPlacement} />
        </FormDialog>
      )}
    </>
  );
}
