// What is shown stands after the "#", so that a reload and a link keep it under any prefix.
import { useSyncExternalStore } from 'react';

export interface Route {
  page: string;
  slug: string;
  query: URLSearchParams;
}

export const tenantLink = (slug: string): string => `#/tenants/${slug}`;

export function listLink(filter: Record<string, string> = {}): string {
  const query = new URLSearchParams(Object.entries(filter).filter(([, value]) => value)).toString();
  return `#/tenants${query && `?${query}`}`;
}

export function useRoute(): Route {
  const hash = useSyncExternalStore(subscribe, () => location.hash);
  const [, page = '', slug = '', query] = /^#\/([^/?]*)\/?([^?]*)(.*)/.exec(hash) ?? [];
  return { page, slug, query: new URLSearchParams(query) };
}

function subscribe(listener: () => void): () => void {
  addEventListener('hashchange', listener);
  return () => removeEventListener('hashchange', listener);
}
