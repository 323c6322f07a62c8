const MiB = 2 ** 20;

export const LIMITS = {
  bodyBytes: 4 * MiB,
  batchOperations: 20,
  tokens: 15_000,
  depth: 12,
  /** The standard introspection query is 15 deep. */
  introspectionDepth: 20,
  variableDepth: 32,
  /** Validation compares each pair of fields that merge, and each pair of fragments. */
  selections: 10_000,
  repeats: 100,
  spreads: 500,
  objects: 50_000,
  fields: 1_000_000,
  first: 100,
  readBytes: 64 * MiB,
  replyCharacters: 128 * MiB,
  errors: 100,
} as const;
