import { useMutation } from '@apollo/client/react';
import { useState, type ReactElement } from 'react';
import { StartMoveDocument, TenantDocument } from '../generated/admin.js';
import type { MoveFragment, MoveStep, Placement, TenantFragment } from '../generated/admin.js';
import { FormDialog } from '../parts/form.js';
import { Bar, Card } from '../parts/layout.js';
import { PlaceFields, type Fleet } from '../parts/place.js';
import { Problem } from '../parts/states.js';
import { home, moment } from '../words.js';

const STEPS: Record<MoveStep, string> = {
  BUILD: 'Build',
  COPY: 'Copy',
  VERIFY: 'Verify',
  SWITCH: 'Switch',
  TIDY: 'Tidy up',
};
/** For so long a move that has ended is still shown. */
const SHOWN_MS = 24 * 3_600_000;

export const isMoving = (tenant: TenantFragment | null | undefined): boolean =>
  tenant?.lastMove?.state === 'RUNNING';

export function StartMove({
  tenant,
  fleet,
}: {
  tenant: TenantFragment;
  fleet: Fleet | undefined;
}): ReactElement {
  const [open, setOpen] = useState(false);
  const [start] = useMutation(StartMoveDocument, {
    refetchQueries: [TenantDocument],
    awaitRefetchQueries: true,
  });
  const state = tenant.lastMove?.state;
  const hasRemains = tenant.movingTo !== null || state === 'FAILED' || state === 'INTERRUPTED';

  async function submit(value: (name: string) => string): Promise<void> {
    const to = { server: value('server'), placement: value('placement') as Placement };
    if (home(to) === home(tenant) && !hasRemains) {
      throw new Error('It is there already. Choose another server or placement.');
    }
    const input = { ...to, leaveBehind: value('leave') !== '' };
    await start({ variables: { slug: tenant.slug, input } });
  }

  return (
    <>
      {/* Not `disabled` during a move, since the dialog gives the focus back to it. */}
      <button
        disabled={!fleet}
        aria-disabled={isMoving(tenant)}
        onClick={() => setOpen(!isMoving(tenant))}
      >
        Move
      </button>
      {open && fleet && (
        <FormDialog
          title={`Move ${tenant.slug}`}
          verb="Start the move"
          submit={submit}
          onClose={() => setOpen(false)}
        >
          <p>
            It has {home(tenant)}. It is served during the move, and writes wait for one short
            pause.
            {hasRemains && ' Its present place abandons the last move.'}
          </p>
          <PlaceFields fleet={fleet} server={tenant.server} placement={tenant.placement} />
          {state === 'FAILED' && (
            <label>
              <input type="checkbox" name="leave" /> Accept the loss of any objects that the last
              move has named
            </label>
          )}
        </FormDialog>
      )}
    </>
  );
}

export function MoveProgress({ tenant }: { tenant: TenantFragment }): ReactElement | null {
  const { lastMove: move, movingTo, slug } = tenant;
  if (movingTo && (!move || move.state === 'DONE' || move.server !== movingTo)) {
    return (
      <p className="notice" role="status">
        <code>rowhouse tenant move</code> has begun a move to the server “{movingTo}”, and shows its
        progress. If it was killed, start the move again.
      </p>
    );
  }
  if (!move) return null;
  const isOld = Date.now() - Date.parse(move.updatedAt) > SHOWN_MS;
  // The command line may have moved it on since.
  if (move.state === 'DONE' && home(move) !== home(tenant)) return null;
  if (isOld && move.state !== 'RUNNING' && !movingTo) return null;

  return (
    <Card title={`Move to ${home(move)}`} aside={!isMoving(tenant) && moment(move.updatedAt)}>
      {move.state === 'RUNNING' && <Steps move={move} />}
      <div role="status">
        {move.state === 'RUNNING' && (
          <p className="quiet foot">Step: {STEPS[move.step]}. It goes on if you leave this page.</p>
        )}
        {move.state === 'DONE' && (
          <p>
            <span className="badge ACTIVE">Done</span>{' '}
            {move.step !== 'TIDY' && 'It has stayed where it was. '}
            {tenant.hasOldCopy && (
              <>
                The old copy stays until you run <code>rowhouse tenant prune {slug} --yes</code>
              </>
            )}
          </p>
        )}
        {move.leftBehind.map((sentence) => (
          <p key={sentence} className="reason">
            Left behind: {sentence}
          </p>
        ))}
      </div>
      <Problem text={move.error && `The move has failed. ${move.error}`} />
      <Problem
        text={
          move.state === 'INTERRUPTED'
            ? 'Its process has stopped. Start the move again, or abandon it with a move to the present place.'
            : null
        }
      />
    </Card>
  );
}

function Steps({ move }: { move: MoveFragment }): ReactElement {
  const now = Object.keys(STEPS).indexOf(move.step);
  const isCopying = move.step === 'COPY';
  return (
    <ol className="steps">
      {Object.values(STEPS).map((label, index) => (
        <li key={label} aria-current={index === now && 'step'}>
          <Bar share={index === now && isCopying ? move.copied : Number(index <= now)} />
          {label} {index === now && isCopying && `${Math.floor(move.copied * 100)}%`}
        </li>
      ))}
    </ol>
  );
}
