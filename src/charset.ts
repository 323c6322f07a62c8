import iconv from 'iconv-lite';
import { RowhouseError, quoted } from './errors.js';

const UTF8 = new TextDecoder('utf-8', { fatal: true });

/** Text from bytes. Those that are invalid in the charset are refused, never replaced. */
export function decodeText(bytes: Buffer, charset?: string): string {
  const encoding = encodingOf(bytes, charset?.toLowerCase() ?? 'utf-8');
  const text = strictly(bytes, encoding);
  if (text !== undefined) return text;
  throw new RowhouseError('BAD_REQUEST', `The body has bytes that are not valid in ${encoding}.`);
}

/** A byte-order mark counts for more than a label. JSON starts with ASCII, which shows UTF-16. */
function encodingOf([first, second, third]: Buffer, charset: string): string {
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8';
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return charset;
}

function strictly(bytes: Buffer, encoding: string): string | undefined {
  if (/^utf-?(8|16|16le|16be)$/.test(encoding)) {
    try {
      const wide = encoding.includes('16') && encoding.replace(/^utf-?/, 'utf-');
      return (wide ? new TextDecoder(wide, { fatal: true }) : UTF8).decode(bytes);
    } catch {
      return undefined;
    }
  }
  // Node's own decoder reads windows-1252 as ISO-8859-1 in some versions.
  if (!/^(iso|windows|cp|latin|(us-)?ascii)/.test(encoding) || !iconv.encodingExists(encoding)) {
    const message = `The charset ${quoted(encoding)} is not supported. Send UTF-8.`;
    throw new RowhouseError('BAD_REQUEST', message, { status: 415 });
  }
  const text = iconv.decode(bytes, encoding);
  return text.includes('\uFFFD') ? undefined : text;
}
