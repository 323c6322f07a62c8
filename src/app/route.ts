import type { IncomingHttpHeaders } from 'node:http';
import type { Context } from '../operation/context.js';
import type { Work } from './work.js';

/** A plain HTTP route. Its tenant and viewer are found as they are for GraphQL. */
export interface Route<C extends Context = Context> {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** Such as `/files/:id`. */
  path: string;
  /** After inflating. The default is the service's `limits.bodyBytes`. */
  maxBodyBytes?: number;
  handle(request: RouteRequest<C>): Promise<RouteReply>;
}

/** It has `json`, or `body`, or neither. */
export type RouteReply = {
  status?: number;
  /** A list gives a header several values, as `set-cookie` needs. */
  headers?: Headers | Readonly<Record<string, string | number | readonly string[] | undefined>>;
} & (
  | { json: unknown; body?: undefined }
  | { json?: undefined; body?: string | Uint8Array | AsyncIterable<string | Uint8Array> | null }
);

export interface RouteRequest<C> {
  params: Readonly<Record<string, string | undefined>>;
  query: URLSearchParams;
  headers: IncomingHttpHeaders;
  /** Read it outside `work`, so that a slow upload holds no connection. */
  body: AsyncIterable<Buffer>;
  work: Work<C>;
}
