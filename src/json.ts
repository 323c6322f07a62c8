// Every command loads this file, and the browser's entry has Decimal without the rest of Prisma.
import { Decimal } from '@prisma/client/runtime/index-browser';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
/** A double keeps any 15 digits. */
const SURELY_EXACT = /^-?[\d.]{1,15}$/;

/** `JSON.stringify`, with a bigint as a number, or as a string if a reader would round that. */
export function toJson(value: unknown, indent?: number): string {
  return JSON.stringify(value, withoutBigInt, indent);
}

/** `JSON.parse`, with a string of its digits for each number that JavaScript would round. */
export function parseExactly(json: string): unknown {
  return JSON.parse(
    json.replace(STRING_OR_NUMBER, (token) =>
      token.startsWith('"') || survivesAsNumber(token) ? token : `"${token}"`,
    ),
  );
}

/** Whether these digits, read as a number, are written again with the same value. */
export function survivesAsNumber(digits: string): boolean {
  return SURELY_EXACT.test(digits) || new Decimal(digits).equals(Number(digits));
}

function withoutBigInt(_key: string, value: unknown): unknown {
  if (typeof value !== 'bigint') return value;
  return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
}
