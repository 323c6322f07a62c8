import { stringify, type Options } from 'csv-stringify/sync';
import { table } from '../terminal.js';
import type { Answer } from './statement.js';
import { distinct, isNumber, jsonOf, jsonString, plainOf, printable } from './values.js';

/** Gives the text to print as each tenant's answer comes, so that a fleet's need not be held. */
export interface Format {
  rows(tenant: string, answer: Answer): Iterable<string>;
  failure?(tenant: string, message: string): string;
  end?(): string;
}

/** A table's columns are as wide as so many rows need. Then its head is repeated. */
const TABLE_ROWS = 1000;
/** So many rows share the cost of a call to the library. */
const CSV_ROWS = 1000;
const CSV: Options = {
  escape_formulas: true,
  cast: { string: asText, object: asNumber },
  // An empty text differs from NULL, and some spreadsheets part cells at a semicolon or a tab.
  quoted_match: /^$|[;\t\r\n]/,
};

export class TableFormat implements Format {
  #head: string[] = [];
  #rows: string[][] = [];

  *rows(tenant: string, { fields, rows }: Answer): Iterable<string> {
    if (fields.length === 0) return;
    const head = ['TENANT', ...fields.map(({ name }) => printable(name))];
    if (this.#rows.length > 0 && !isSame(head, this.#head)) yield `${this.end()}\n`;
    this.#head = head;
    for (const row of rows) {
      if (this.#rows.length === TABLE_ROWS) yield `${this.end()}\n`;
      const cells = fields.map(({ dataTypeID }, at) => {
        const text = row[at];
        return text == null ? '(null)' : printable(plainOf(text, dataTypeID));
      });
      this.#rows.push([tenant, ...cells]);
    }
  }

  end(): string {
    return this.#head.length === 0 ? '' : `${table(this.#head, this.#rows.splice(0))}\n`;
  }
}

export class JsonFormat implements Format {
  #started = false;

  constructor(private readonly withCounts: boolean) {}

  *rows(tenant: string, { fields, rows, rowCount }: Answer): Iterable<string> {
    const keys = distinct(fields.map(({ name }) => name)).map(jsonString);
    yield `${this.#open(tenant)}${this.withCounts ? `"rowCount": ${rowCount}, ` : ''}"rows": [`;
    for (const [index, row] of rows.entries()) {
      const members = fields.map(
        ({ dataTypeID }, at) => `${keys[at]}: ${jsonOf(row[at] ?? null, dataTypeID)}`,
      );
      yield `${index > 0 ? ',' : ''}\n    { ${members.join(', ')} }`;
    }
    yield rows.length > 0 ? '\n  ] }' : '] }';
  }

  failure(tenant: string, message: string): string {
    return `${this.#open(tenant)}"error": ${jsonString(message)} }`;
  }

  end(): string {
    return this.#started ? '\n]\n' : '[]\n';
  }

  #open(tenant: string): string {
    const before = this.#started ? ',' : '[';
    this.#started = true;
    return `${before}\n  { "tenant": ${jsonString(tenant)}, `;
  }
}

/** The tenant has answered, but its rows have no place in the output. */
export class OtherColumns extends Error {}

export class CsvFormat implements Format {
  #head: string[] | undefined;
  readonly #shown: (text: string) => string;

  constructor(toTerminal: boolean) {
    this.#shown = toTerminal ? printable : (text) => text;
  }

  *rows(tenant: string, { fields, rows }: Answer): Iterable<string> {
    if (fields.length === 0) return;
    const head = distinct(['tenant', ...fields.map(({ name }) => name)]);
    if (!this.#head) yield stringify([(this.#head = head).map(this.#shown)], CSV);
    if (!isSame(head, this.#head)) {
      throw new OtherColumns(
        'The statement has run, but its columns are not those of the first tenant, so its rows are left out. Name the columns, or use --json.',
      );
    }
    for (let from = 0; from < rows.length; from += CSV_ROWS) {
      const records = rows.slice(from, from + CSV_ROWS).map((row) => [
        tenant,
        ...fields.map(({ dataTypeID }, at) => {
          const text = row[at];
          if (text == null) return null;
          if (isNumber(text, dataTypeID)) return { digits: text };
          return this.#shown(plainOf(text, dataTypeID));
        }),
      ]);
      yield stringify(records, CSV);
    }
  }
}

/** The library looks only at the first character, but a spreadsheet may trim a cell as it imports. */
function asText(text: string): string {
  return /^\s+[=+\-@＝＋－＠]/.test(text) ? `'${text}` : text;
}

/** A negative number is no formula. */
function asNumber({ digits }: Record<string, unknown>): { value: string } & Options {
  return { value: String(digits), escape_formulas: false };
}

function isSame(names: readonly string[], others: readonly string[]): boolean {
  return names.length === others.length && names.every((name, at) => name === others[at]);
}
