import { useMutation } from '@apollo/client/react';
import { useState, type ReactElement } from 'react';
import { messageOf } from '../client.js';
import { FailedJobsDocument, RetryJobDocument } from '../generated/admin.js';
import { useLive } from '../live.js';
import { tenantLink } from '../route.js';
import { count, moment, plural } from '../words.js';
import { Card } from './layout.js';
import { Pager, usePages } from './pager.js';
import { Empty, Loaded, Problem } from './states.js';

/** Of one tenant, or of all. */
export function FailedJobs({ tenant }: { tenant?: string }): ReactElement {
  const pages = usePages();
  const live = useLive(FailedJobsDocument, { tenant: tenant ?? null, after: pages.after });
  const [retryJob, { loading }] = useMutation(RetryJobDocument, {
    refetchQueries: [FailedJobsDocument],
  });
  const [outcome, setOutcome] = useState<{ done?: string; problem?: string }>({});
  const total = live.data?.failedJobs.totalCount;

  function retry({ id, name }: { id: string; name: string }): void {
    if (loading) return;
    retryJob({ variables: { id } }).then(
      () => setOutcome({ done: `The job ${name} will run again.` }),
      (error: unknown) => setOutcome({ problem: messageOf(error) }),
    );
  }

  return (
    <Card title="Failed jobs" aside={total ? count(total) : ''}>
      <p className="done" role="status">
        {outcome.done}
      </p>
      <Problem text={outcome.problem} />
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
