import type { OperationVariables, TypedDocumentNode } from '@apollo/client';
import { useQuery } from '@apollo/client/react';
import { messageOf } from './client.js';

export interface Live<Data> {
  /** The last answer, also while the next one is on its way or has failed. */
  data: Data | undefined;
  problem: string | undefined;
  reload: () => void;
}

/** A query that is asked again and again while the page is visible. With `everyMs` 0, once. */
export function useLive<Data, Variables extends OperationVariables>(
  query: TypedDocumentNode<Data, Variables>,
  variables: NoInfer<Variables>,
  everyMs = 10_000,
): Live<Data> {
  const { data, previousData, error, refetch } = useQuery(query, {
    variables,
    fetchPolicy: 'cache-and-network',
    pollInterval: everyMs,
    skipPollAttempt: () => document.hidden,
    notifyOnNetworkStatusChange: false,
  });
  return {
    data: data ?? previousData,
    problem: error && messageOf(error),
    // Its failure arrives as `error`.
    reload: () => void Promise.allSettled([refetch()]),
  };
}
