import type { GraphiQLProps } from 'graphiql';

export type Shelf = NonNullable<GraphiQLProps['storage']>;

/** A service's part of `localStorage`. One project after another is served at the same address. */
export function shelfOf(name: string): Shelf {
  const prefix = `rowhouse:${name}:`;
  const keys = (): string[] => Object.keys(localStorage).filter((key) => key.startsWith(prefix));
  return {
    getItem: (key) => localStorage.getItem(prefix + key),
    setItem: (key, value) => localStorage.setItem(prefix + key, value),
    removeItem: (key) => localStorage.removeItem(prefix + key),
    clear: () => keys().forEach((key) => localStorage.removeItem(key)),
    get length() {
      return keys().length;
    },
  };
}
