/** The text of each of a row's values. */
type TextRow = (string | null)[];

const SHORT = 64;
/** A value that is cut from a stretch may keep all of it in memory. */
const STRETCH = 2048;

/** A row in the bytes in which it came. Its values are read in turn, and a number needs no string. */
export class WireRow {
  /** The bytes of the value that has been reached. */
  start = 0;
  end = 0;

  constructor(
    readonly bytes: Buffer,
    private readonly offset: number,
    /** What has been decoded of `bytes`. All rows in them share it. */
    private readonly stretches: string[],
  ) {}

  /** By this name `pg` asks for them. */
  get fields(): TextRow {
    const fields = new Array<string | null>(this.bytes.readUInt16BE(this.offset));
    this.rewind();
    for (let i = 0; i < fields.length; i++) fields[i] = this.next() ? this.text() : null;
    return fields;
  }

  /** The text of one value, without decoding the others. */
  textAt(index: number): string | null {
    this.rewind();
    for (let i = 0; i < index; i++) this.next();
    return this.next() ? this.text() : null;
  }

  /** Goes to before the first value. */
  rewind(): void {
    this.end = this.offset + 2;
  }

  /** Goes to the next value. False if that is null. */
  next(): boolean {
    const length = this.bytes.readInt32BE(this.end);
    this.start = this.end + 4;
    this.end = this.start + Math.max(length, 0);
    return length >= 0;
  }

  text(): string {
    const { bytes, start, end } = this;
    if (!this.#isShortAscii()) return bytes.toString('utf8', start, end);
    // Decoding is a call into Node's C++, which costs more than a short value. So those share one.
    const index = Math.floor(start / STRETCH);
    const from = index * STRETCH;
    const stretch = (this.stretches[index] ??= bytes.toString(
      'latin1',
      from,
      from + STRETCH + SHORT,
    ));
    return stretch.slice(start - from, end - from);
  }

  number(): number {
    const length = this.end - this.start;
    const whole = length < 10 ? this.digits(0, length) : -1;
    return whole >= 0 ? whole : Number(this.text());
  }

  /** The number in this part of the value, or -1 unless that is all digits. */
  digits(from: number, to: number): number {
    const { bytes, start } = this;
    if (start + to > this.end) return -1;
    let number = 0;
    for (let at = start + from; at < start + to; at++) {
      const digit = (bytes[at] as number) - 48;
      if (digit < 0 || digit > 9) return -1;
      number = number * 10 + digit;
    }
    return number;
  }

  #isShortAscii(): boolean {
    const { bytes, start, end } = this;
    if (end - start > SHORT) return false;
    for (let at = start; at < end; at++) if ((bytes[at] as number) > 127) return false;
    return true;
  }
}
