import type { ReactElement } from 'react';
import type { FleetQuery, Placement } from '../generated/admin.js';
import { PLACEMENTS } from '../words.js';
import { Choice } from './form.js';

export type Fleet = FleetQuery['fleet'];

/** The fields `server` and `placement` of a form. */
export function PlaceFields(props: {
  fleet: Fleet;
  server: string;
  placement: Placement;
}): ReactElement {
  const servers = props.fleet.byServer.filter(({ configured }) => configured);
  return (
    <div className="pair">
      <Choice
        label="Server"
        name="server"
        defaultValue={props.server}
        options={servers.map(({ server }) => [server, server])}
      />
      <Choice
        label="Placement"
        name="placement"
        defaultValue={props.placement}
        options={Object.entries(PLACEMENTS)}
      />
    </div>
  );
}
