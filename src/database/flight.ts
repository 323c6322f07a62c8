import pg from 'pg';
import { serialize } from 'pg-protocol';

/** A row as PostgreSQL writes it. */
export type TextRow = (string | null)[];

/** A statement whose values go, and whose rows come, as text. */
export interface TextStatement {
  text: string;
  values?: readonly (string | readonly string[])[] | undefined;
}

/** A statement on its way, and who waits for it. */
export interface Passenger extends TextStatement {
  /** The prepared statement. Empty for one that is not kept. */
  name: string;
  /** Whether the server knows it by that name already. */
  parsed: boolean;
  done(rows: TextRow[]): void;
  failed(error: Error): void;
}

/**
 * Statements that share one write, one Sync and so one answer. `pg` would send a Sync and ask for
 * a description of the columns with each, and the server would answer each in a write of its own.
 * After one has failed the server skips the rest, and they fail with its error.
 *
 * The methods are those that `pg.Client` calls. In pipeline mode it takes subclasses of `Query` only.
 */
export class Flight extends pg.Query {
  readonly passengers: Passenger[] = [];
  /** Prepared statements to drop first. */
  readonly closing: string[] = [];
  readonly #answers: TextRow[][] = [];
  #rows: TextRow[] = [];

  override submit = ({ stream }: pg.Connection): void => {
    const messages = this.closing.map((name) => serialize.close({ type: 'S', name }));
    for (const { name, text, values = [], parsed } of this.passengers) {
      if (!parsed) messages.push(serialize.parse({ name, text }));
      messages.push(serialize.bind({ statement: name, values: values.map(textOf) }));
      messages.push(serialize.execute());
    }
    messages.push(serialize.sync());
    if (stream.writable) stream.write(Buffer.concat(messages));
  };

  handleDataRow({ fields }: { fields: TextRow }): void {
    this.#rows.push(fields);
  }

  handleCommandComplete(): void {
    this.#answers.push(this.#rows);
    this.#rows = [];
  }

  /** With the answer's last message, by which the client knows the state of the transaction. */
  handleReadyForQuery(): void {
    for (const rows of this.#answers) this.passengers.shift()?.done(rows);
  }

  handleError(error: Error): void {
    this.handleReadyForQuery();
    for (const passenger of this.passengers.splice(0)) passenger.failed(error);
  }
}

function textOf(value: string | readonly string[]): string {
  if (typeof value === 'string') return value;
  return `{${value.map((item) => `"${item.replace(/["\\]/g, '\\$&')}"`).join()}}`;
}
