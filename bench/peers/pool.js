/** A connection for each of the load's, kept while the other contestants take their turns. */
export const POOL = { max: 16, idleTimeoutMillis: 0 };
