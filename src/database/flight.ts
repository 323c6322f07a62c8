import pg from 'pg';
import { joinCohort } from '../cohort.js';
import { DESCRIBE, EXECUTE, SYNC, bind, close, parse, type Value } from './messages.js';
import type { WireRow } from './wire-row.js';

/** A statement whose values go, and whose rows come, as text. */
export interface TextStatement {
  text: string;
  values?: readonly (Value | null)[] | undefined;
  /** Asks for the names and types of its columns. */
  onColumns?: ((columns: pg.FieldDef[]) => void) | undefined;
}

/** A statement on its way, and who waits for it. */
export interface Passenger extends TextStatement {
  /** The prepared statement. Empty for one that is not kept. */
  name: string;
  /** Whether the server knows it by that name already. */
  parsed: boolean;
  done(rows: WireRow[]): void;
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
  readonly #answers: WireRow[][] = [];
  #rows: WireRow[] = [];
  #count = 0;

  override submit = ({ stream }: pg.Connection): void => {
    let messages = this.closing.map(close).join('');
    for (const { name, text, values = [], parsed, onColumns } of this.passengers) {
      if (!parsed) messages += parse(name, text);
      messages += bind(name, values) + (onColumns ? DESCRIBE : '') + EXECUTE;
    }
    if (stream.writable) stream.write(messages + SYNC, 'latin1');
  };

  handleRowDescription({ fields }: { fields: pg.FieldDef[] }): void {
    this.passengers[this.#answers.length]?.onColumns?.(fields);
  }

  handleDataRow(row: WireRow): void {
    this.#rows.push(row);
  }

  handleCommandComplete(): void {
    this.#answers.push(this.#rows);
    this.#count += this.#rows.length;
    this.#rows = [];
  }

  /** With the answer's last message, by which the client knows the state of the transaction. */
  handleReadyForQuery(): void {
    joinCohort(() => this.#land(), this.#count);
  }

  handleError(error: Error): void {
    joinCohort(() => {
      this.#land();
      for (const passenger of this.passengers.splice(0)) passenger.failed(error);
    });
  }

  #land(): void {
    for (const rows of this.#answers) this.passengers.shift()?.done(rows);
  }
}
