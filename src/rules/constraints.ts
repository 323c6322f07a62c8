import { toJson } from '../json.js';

/** What a value must be like, as text. For a list, all but `maxItems` go for each item. */
export interface Constraints {
  /** Opens the field to tenants' rules, under a name such as `Post.title`. */
  rule?: string;
  /** Must be sent, and be neither null nor blank. */
  required?: boolean;
  notNull?: boolean;
  /** In characters as a person counts them. */
  minLength?: number | null;
  maxLength?: number | null;
  /** In UTF-8. */
  maxBytes?: number;
  maxItems?: number;
  oneOf?: readonly string[] | null;
  /** Returns what is wrong, such as "must be an email address". */
  check?: (text: string) => string | undefined;
  /** For the input of an update: a field that is left out is not checked. */
  ifSent?: boolean;
}

/** The constraints that mean nothing for an input object. */
export const OF_TEXT = ['rule', 'minLength', 'maxLength', 'maxBytes', 'oneOf', 'check'] as const;

const declared = new WeakMap<object, Map<string, Constraints>>();

/** Checks a field of an input type or of an `@ArgsType`, or an `@Arg`, before the resolver runs. */
export function Validate(constraints: Constraints): PropertyDecorator & ParameterDecorator {
  return ({ constructor }: object, name: string | symbol | undefined, parameter?: unknown) => {
    const key = keyOf(String(name), typeof parameter === 'number' ? parameter : undefined);
    const own = declared.get(constructor) ?? new Map<string, Constraints>();
    const earlier = own.get(key);
    const both = earlier?.check &&
      constraints.check && {
        check: (text: string) => constraints.check?.(text) ?? earlier.check?.(text),
      };
    declared.set(constructor, own.set(key, { ...earlier, ...constraints, ...both }));
  };
}

/** Those of a property, over the ones that it inherits; or those of a method's parameter. */
export function constraintsOf(
  type: unknown,
  name: string,
  parameter?: number,
): Constraints | undefined {
  if (typeof type !== 'function') return undefined;
  const own = declared.get(type)?.get(keyOf(name, parameter));
  if (parameter !== undefined) return own;
  const inherited = constraintsOf(Object.getPrototypeOf(type), name);
  return (own ?? inherited) && { ...inherited, ...own };
}

function keyOf(name: string, parameter: number | undefined): string {
  return parameter === undefined ? name : `${name}(${parameter})`;
}

/** What is wrong with a value, one message for each constraint that it breaks. */
export function violations(constraints: Constraints, value: unknown): string[] {
  const { required, notNull, maxItems } = constraints;
  if (value == null) {
    if (required) return ['is required'];
    return value === null && notNull ? ['must not be null'] : [];
  }
  if (!Array.isArray(value)) {
    const asText = typeof value === 'string' || OF_TEXT.some((key) => constraints[key] != null);
    return asText ? ofText(constraints, textOf(value)) : [];
  }
  if (maxItems !== undefined && value.length > maxItems) {
    return [`must have at most ${maxItems} items`];
  }
  return [...new Set(value.flatMap((item) => violations(constraints, item)))];
}

/** A number, a date or the value of a scalar of the service's own counts as it is written in JSON. */
function textOf(value: unknown): string {
  if (typeof value === 'string') return value;
  const json = toJson(value);
  return json.startsWith('"') ? (JSON.parse(json) as string) : json;
}

function ofText(constraints: Constraints, text: string): string[] {
  const { required, minLength, maxLength, maxBytes, oneOf, check } = constraints;
  if (required && !text.trim()) return ['must not be blank'];
  if (maxBytes !== undefined && Buffer.byteLength(text) > maxBytes) {
    return [`must have at most ${maxBytes} bytes`];
  }
  if (maxLength != null && isLonger(text, maxLength)) {
    return [`must have at most ${maxLength} characters`];
  }
  return [
    minLength && !isLonger(text, minLength - 1) && `must have at least ${minLength} characters`,
    oneOf &&
      !oneOf.some((allowed) => allowed.normalize() === text.normalize()) &&
      `must be one of: ${oneOf.join(', ')}`,
    check?.(text),
  ].filter((message) => typeof message === 'string');
}

const graphemes = new Intl.Segmenter();
/** The longest emoji has 15. Without a bound, one letter could carry any number of accents. */
const UNITS_PER_CHARACTER = 32;
const PART = 256;

function isLonger(text: string, limit: number): boolean {
  if (text.length <= limit) return false;
  if (text.length > limit * UNITS_PER_CHARACTER) return true;
  // In parts, since each step of the segmenter costs as much as its whole text is long.
  let count = 0;
  for (let start = 0; start < text.length && count <= limit;) {
    const segments = [...graphemes.segment(text.slice(start, start + PART))];
    // The last two may be cut: one character, and half of a surrogate pair that belongs to it.
    const cut = start + PART < text.length && segments.length > 2 ? segments.at(-2) : undefined;
    count += segments.length - (cut ? 2 : 0);
    start += cut?.index ?? PART;
  }
  return count > limit;
}
