const MiB = 2 ** 20;

export const LIMITS = {
  bodyBytes: 4 * MiB,
  batchOperations: 20,
  tokens: 15_000,
  depth: 12,
  /** The standard introspection query is 15 deep. */
  introspectionDepth: 20,
  variableDepth: 32,
  variableValues: 100_000,
  /** Counted as often as resolvers may be handed them. */
  argumentCharacters: 8 * MiB,
  /** Each error repeats the aliases on its path. */
  aliasLength: 1000,
  /** Validation compares each pair of fields that merge, and each pair of fragments. */
  selections: 10_000,
  repeats: 100,
  spreads: 500,
  objects: 50_000,
  fields: 1_000_000,
  first: 100,
  readBytes: 64 * MiB,
  /** Escaped for JSON it can be six times as long, which must still fit into a string. */
  replyCharacters: 64 * MiB,
  errors: 100,
} as const;

export const ADJUSTABLE = ['first', 'depth', 'objects', 'bodyBytes'] as const;

/** The limits that a service may set for itself. */
export type OwnLimits = { [Name in (typeof ADJUSTABLE)[number]]?: number | undefined };

/** One service's limits: those that it may set, and two that grow with them. */
export type Limits = Readonly<Record<keyof OwnLimits | 'fields' | 'argumentCharacters', number>>;

export function limitsWith(own: OwnLimits = {}): Limits {
  const { first = LIMITS.first, depth = LIMITS.depth } = own;
  const { objects = LIMITS.objects, bodyBytes = LIMITS.bodyBytes } = own;
  return {
    first,
    depth,
    objects,
    bodyBytes,
    fields: LIMITS.fields * Math.max(1, objects / LIMITS.objects),
    argumentCharacters: LIMITS.argumentCharacters * Math.max(1, bodyBytes / LIMITS.bodyBytes),
  };
}
