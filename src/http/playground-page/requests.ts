import type { GraphiQLProps } from 'graphiql';
import type { DocumentNode, FormattedExecutionResult, OperationDefinitionNode } from 'graphql';
import { createClient } from 'graphql-ws';

export type Fetcher = GraphiQLProps['fetcher'];
export type HeaderValues = Record<string, string>;
type Request = Parameters<Fetcher>[0];

/** A subscription that is running. */
export interface Listening {
  field: string;
  events: number;
  stop: () => void;
}

interface Observer {
  next: (result: FormattedExecutionResult) => void;
  complete: () => void;
}

export async function post(
  path: string,
  request: Request,
  headers: HeaderValues,
): Promise<FormattedExecutionResult> {
  const response = await fetch(path, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify(request),
  });
  return (await response.json()) as FormattedExecutionResult;
}

/** The first field of the operation, if that is a subscription. */
export function subscribedField(
  document: DocumentNode | undefined,
  name: string | null | undefined,
): string | undefined {
  const operation = document?.definitions.find(
    (node): node is OperationDefinitionNode =>
      'operation' in node && (!name || node.name?.value === name),
  );
  if (String(operation?.operation) !== 'subscription') return undefined;
  const first = operation?.selectionSet.selections[0];
  return first && 'name' in first ? first.name.value : '';
}

/**
 * GraphiQL's own fetcher leaves a rejected promise behind when a subscription is refused. Here a
 * refusal is a last result, and shows as any other reply does.
 */
export function subscribe(
  path: string,
  request: Request,
  headers: HeaderValues,
  observer: Observer,
  onChange: (listening: Omit<Listening, 'field'> | null) => void,
): { unsubscribe: () => void } {
  let events = 0;
  let ended = false;
  const client = createClient({
    url: new URL(path, location.href).href.replace(/^http/, 'ws'),
    connectionParams: headers,
    retryAttempts: 0,
    on: { connected: () => ended || onChange({ events, stop }) },
  });
  const unsubscribe = client.subscribe(
    { ...request, variables: request.variables as Record<string, unknown> | undefined },
    {
      next(result) {
        observer.next(result as FormattedExecutionResult);
        onChange({ events: ++events, stop });
      },
      error(reason) {
        const closed = [{ message: 'The connection was closed. Run the subscription again.' }];
        if (!ended) observer.next({ errors: Array.isArray(reason) ? reason : closed });
        stop();
      },
      complete: () => stop(),
    },
  );

  function stop(): void {
    if (ended) return;
    ended = true;
    unsubscribe();
    onChange(null);
    observer.complete();
  }
  return { unsubscribe: stop };
}
