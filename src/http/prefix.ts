import type { IncomingMessage } from 'node:http';

/** Express and its kin cut the path of a mount from `url`, and keep the whole in `originalUrl`. */
type HostRequest = IncomingMessage & { originalUrl?: string };

/** Safe as it is in a page and in a `location` header. */
const PLAIN_PATH = /^(\/[\w.~%@:+-]+)*$/;

export function checkPrefix(text: string): string {
  const prefix = text.replace(/\/$/, '');
  if (PLAIN_PATH.test(prefix) && !prefix.includes('/:')) return prefix;
  throw new Error(`The prefix must be a fixed path like "/api", not ${JSON.stringify(text)}.`);
}

/** The URL that Rowhouse's routes see. Undefined for a request outside the prefix. */
export function urlUnder(
  prefix: string,
  { url = '/', originalUrl = url }: HostRequest,
): string | undefined {
  if (!prefix) return url;
  return originalUrl.startsWith(`${prefix}/`) ? originalUrl.slice(prefix.length) : undefined;
}

export function setUrl(request: HostRequest, url: string): void {
  request.originalUrl ??= request.url;
  request.url = url;
}

/** What a link to another of Rowhouse's paths must start with. */
export function prefixOf({ url = '/', originalUrl = url }: HostRequest): string {
  const [whole, own] = [pathOf(originalUrl), pathOf(url)];
  const prefix = whole.endsWith(own) ? whole.slice(0, whole.length - own.length) : '';
  // A client chooses it, where the host mounts under a path with a parameter.
  return PLAIN_PATH.test(prefix) ? prefix : '';
}

/** Without the query and a final slash. */
export function pathOf(url: string): string {
  return url.replace(/\/?(\?.*)?$/s, '');
}
