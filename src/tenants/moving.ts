// What a move and the processes that serve its tenant agree on.
import { isDeepStrictEqual } from 'node:util';
import type { TextStatement } from '../database/flight.js';
import type { TenantRecord } from './tenant.js';

/** A move is in the directory for so long before its switch. No process trusts an older copy. */
export const NOTICE_MS = 750;

/** Writes nothing, yet passes the fence or fails. A write to a large object would do neither. */
export const PASS_FENCE: TextStatement = { text: 'DELETE FROM rowhouse.job WHERE false' };

export function isSamePlace(one: TenantRecord, other: TenantRecord): boolean {
  return one.server === other.server && isDeepStrictEqual(one.databases, other.databases);
}
