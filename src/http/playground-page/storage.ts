import type { GraphiQLProps } from 'graphiql';

export type Shelf = NonNullable<GraphiQLProps['storage']>;

const HISTORY = ['graphiql:queries', 'graphiql:favorites'];

/** A service's part of `localStorage`. One project after another is served at the same address. */
export function shelfOf(name: string): Shelf {
  const prefix = `rowhouse:${name}:`;
  const keys = (): string[] => Object.keys(localStorage).filter((key) => key.startsWith(prefix));
  return {
    getItem: (key) => localStorage.getItem(prefix + key),
    setItem: (key, value) => localStorage.setItem(prefix + key, withoutHeaders(key, value)),
    removeItem: (key) => localStorage.removeItem(prefix + key),
    clear: () => keys().forEach((key) => localStorage.removeItem(key)),
    get length() {
      return keys().length;
    },
  };
}

/** GraphiQL's history keeps each request's headers whatever its settings say, and so its token. */
function withoutHeaders(key: string, json: string): string {
  if (!HISTORY.includes(key)) return json;
  return JSON.stringify(JSON.parse(json), (name, value: unknown) =>
    name === 'headers' ? undefined : value,
  );
}
