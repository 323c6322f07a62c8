import iconv from 'iconv-lite';

/** What is wrong with a file, at the place up to which it has been read. */
export class Flaw extends Error {}

const HEAD_BYTES = 16_384;
const DECLARED = /^[^<]*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']{1,40})["']/;
/** As hexadecimal. A mark counts for more than the declaration, which editors leave as it was. */
const MARKS: [RegExp, string][] = [
  [/^(0[9ad]|20)*efbbbf/, 'utf-8'],
  [/^(fffe|(?!00)..00)/, 'utf-16le'],
  [/^(feff|00(?!00))/, 'utf-16be'],
];
const ARCHIVE = /^(1f8b|504b0304)/;

/** The text of an XML file. At a byte that is invalid, it gives the text before it and then throws. */
export async function* decode(file: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let decoder: Decoder | undefined;
  let head = Buffer.alloc(0);
  for await (const chunk of file) {
    if (decoder) {
      yield* decoder.write(chunk);
    } else if ((head = Buffer.concat([head, chunk])).length >= HEAD_BYTES) {
      yield* (decoder = new Decoder(encodingOf(head))).write(head);
    }
  }
  if (!decoder) yield* (decoder = new Decoder(encodingOf(head))).write(head);
  decoder.end();
}

function encodingOf(head: Buffer): string {
  const start = head.toString('hex', 0, 256);
  if (ARCHIVE.test(start)) throw new Flaw('it is compressed. Unpack it, and import the XML file');
  const marked = MARKS.find(([mark]) => mark.test(start));
  if (marked) return marked[1];

  const label = DECLARED.exec(head.toString('latin1', 0, HEAD_BYTES))?.[1] ?? 'utf-8';
  const encoding = standardName(label);
  if (!encoding || !iconv.encodingExists(encoding)) {
    throw new Flaw(
      `the encoding ${JSON.stringify(label)} is not supported. Save the file as UTF-8`,
    );
  }
  // A declaration that could be read byte by byte is not in UTF-16, whatever it says.
  return encoding.startsWith('utf-16') ? 'utf-8' : encoding;
}

/** As browsers have it: a file that says ISO-8859-1 is read as windows-1252. */
function standardName(label: string): string | undefined {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

/** iconv-lite puts U+FFFD in place of invalid bytes. Only Unicode can also hold that by right. */
class Decoder {
  readonly #lenient: ReturnType<typeof iconv.getDecoder>;
  readonly #strict: InstanceType<typeof TextDecoder> | undefined;

  constructor(private readonly encoding: string) {
    this.#lenient = iconv.getDecoder(encoding);
    if (encoding.startsWith('utf-')) this.#strict = new TextDecoder(encoding, { fatal: true });
  }

  *write(bytes: Buffer): Generator<string> {
    const text = this.#lenient.write(bytes);
    if (this.#strict ? this.#accepts(bytes) : !text.includes('\uFFFD')) {
      yield text;
      return;
    }
    yield text.slice(0, Math.max(0, text.search(/[\uFFFD\p{Cs}]/u)));
    throw new Flaw(
      `it has bytes that are not valid in ${this.encoding}. ` +
        'Save the file as UTF-8, or name its encoding in the XML declaration',
    );
  }

  end(): void {
    if (this.#lenient.end() || !this.#accepts()) {
      throw new Flaw('it ends in the middle of a character. Export or download it again');
    }
  }

  #accepts(bytes?: Buffer): boolean {
    try {
      this.#strict?.decode(bytes, { stream: bytes !== undefined });
      return true;
    } catch {
      return false;
    }
  }
}
