/** An object's entries, since their order counts. */
type Copy = [key: string, copy: unknown][];

const UNLIKE_ANY = Symbol('unlike any');

/**
 * Each row of a list asks a loader the same. So `make` runs again only for options that differ from
 * the last ones. Those with a Date, a list or the like always count as different.
 */
export function remembering<Options, Made>(
  make: (options: Options) => Made,
): (options: Options) => Made {
  let last: { copy: unknown; made: Made } | undefined;
  return (options) => {
    // A copy, since the caller may change its object.
    if (!last || !equals(options, last.copy)) last = { copy: copyOf(options), made: make(options) };
    return last.made;
  };
}

function copyOf(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (!isPlain(value)) return UNLIKE_ANY;
  return Object.entries(value).map(([key, member]) => [key, copyOf(member)]);
}

function equals(value: unknown, copy: unknown): boolean {
  if (!Array.isArray(copy)) return value === copy;
  if (!isPlain(value)) return false;
  let at = 0;
  for (const key in value) {
    const entry = (copy as Copy)[at++];
    if (entry?.[0] !== key || !equals(value[key], entry[1])) return false;
  }
  return at === copy.length;
}

function isPlain(value: unknown): value is Record<string, unknown> {
  return (
    typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype
  );
}
