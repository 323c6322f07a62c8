import { Extensions } from 'type-graphql';

/** What a text must be like. For a list of texts, all but `maxItems` go for each item. */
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

/** Checks a field of an input type, or of an `@ArgsType`, before the resolver runs. */
export function Validate(constraints: Constraints): PropertyDecorator {
  return Extensions({ constraints });
}

export function constraintsOf(field: {
  extensions: Readonly<Record<string, unknown>>;
}): Constraints | undefined {
  return field.extensions.constraints as Constraints | undefined;
}

/** What is wrong with a value, one message for each constraint that it breaks. */
export function violations(constraints: Constraints, value: unknown): string[] {
  const { required, notNull, maxItems } = constraints;
  if (value == null) {
    if (required) return ['is required'];
    return value === null && notNull ? ['must not be null'] : [];
  }
  if (!Array.isArray(value)) return typeof value === 'string' ? ofText(constraints, value) : [];
  if (maxItems !== undefined && value.length > maxItems) {
    return [`must have at most ${maxItems} items`];
  }
  return [...new Set(value.flatMap((item) => violations(constraints, item)))];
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
