import { useMutation } from '@apollo/client/react';
import { useRef, useState, type ReactElement } from 'react';
import { messageOf } from '../client.js';
import { FailedJobsDocument, RetryJobDocument } from '../generated/admin.js';
import { useLive } from '../live.js';
import { tenantLink } from '../route.js';
import { count, moment, plural } from '../words.js';
import { Card } from './layout.js';
import { Pager, usePages } from './pager.js';
import { Empty, Loaded, Problem } from './states.js';

interface Job {
  id: string;
  name: string;
  failedAt: string;
}

/** Of one tenant, or of all. */
export function FailedJobs({ tenant }: { tenant?: string }): ReactElement {
  const pages = usePages();
  const [retryJob, { loading }] = useMutation(RetryJobDocument, {
    refetchQueries: [FailedJobsDocument],
  });
  const [{ retried, problem }, setOutcome] = useState<{ retried?: Job; problem?: string }>({});
  const variables = { tenant: tenant ?? null, after: pages.after };
  // Sooner after a retry, to tell how it has gone.
  const live = useLive(FailedJobsDocument, variables, retried && 2000);
  const status = useRef<HTMLParagraphElement>(null);
  const total = live.data?.failedJobs.totalCount;
  const hasFailedAgain =
    retried &&
    live.data?.failedJobs.nodes.some(
      ({ id, failedAt }) => id === retried.id && failedAt !== retried.failedAt,
    );

  function retry(job: Job): void {
    if (loading) return;
    // Its row is about to go, and would take the focus with it.
    status.current?.focus();
    retryJob({ variables: { id: job.id } }).then(
      () => setOutcome({ retried: job }),
      (error: unknown) => setOutcome({ problem: messageOf(error) }),
    );
  }

  return (
    <Card title="Failed jobs" aside={total ? count(total) : ''}>
      <p className="done" role="status" ref={status} tabIndex={-1}>
        {retried && !hasFailedAgain && `The job ${retried.name} will run again.`}
      </p>
      <Problem text={hasFailedAgain ? `The job ${retried.name} has failed again.` : problem} />
      <Loaded live={live}>
        {({ failedJobs: { nodes, pageInfo } }) => (
          <>
            {nodes.length === 0 && <Empty>No {total ? 'further ' : ''}job has failed.</Empty>}
            <ul className="rows">
              {nodes.map((job) => (
                <li key={job.id}>
                  <div>
                    <strong>{job.name}</strong>{' '}
                    <span className="quiet">
                      {!tenant && (
                        <>
                          <a href={tenantLink(job.tenant)}>{job.tenant}</a> ·{' '}
                        </>
                      )}
                      {job.service} · {plural(job.attempts, 'attempt')} · {moment(job.failedAt)}
                    </span>
                    <p className="reason">{job.error}</p>
                  </div>
                  <button
                    aria-label={`Retry ${job.name} of ${job.tenant}`}
                    onClick={() => retry(job)}
                  >
                    Retry
                  </button>
                </li>
              ))}
            </ul>
            <Pager pages={pages} pageInfo={pageInfo} />
          </>
        )}
      </Loaded>
    </Card>
  );
}
