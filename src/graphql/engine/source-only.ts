const sourceOnly = new WeakSet<object>();

/** Notes that a resolver uses its first parameter alone, so that the engine need not make the others. */
export function markSourceOnly<Resolve extends object>(resolve: Resolve): Resolve {
  sourceOnly.add(resolve);
  return resolve;
}

export function isSourceOnly(resolve: object | undefined): resolve is (source: unknown) => unknown {
  return resolve !== undefined && sourceOnly.has(resolve);
}
