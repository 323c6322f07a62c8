import type { Queryable } from '../database/connection.js';
import type { Log } from '../log.js';
import type { Feature } from '../operation/feature.js';
import { inBatches, repeat, type Loop } from '../time.js';

interface Message {
  topic: string;
  payload: string;
}

interface Listener {
  /** Earlier events are not for this listener. */
  after: bigint;
  receive: (payload: string) => void;
}

const POLL_MS = 100;
const PAGE = 1000;
const PRUNE_MS = 60_000;

// The lock makes ids rise in the order of the commits, so that a reader can go on from the last.
const WRITE = `INSERT INTO event (topic, payload) SELECT topic, payload
  FROM pg_advisory_xact_lock(2, 0), json_to_recordset($1) AS e(topic text, payload text)`;

/**
 * Carries events between processes through a table of the control database, since LISTEN does not
 * pass through a pooler. A process polls it only while it has subscribers.
 */
export class EventBus implements Feature {
  /** Resolves once the event is stored. Concurrent events share a statement. */
  readonly send: (message: Message) => Promise<void>;
  readonly #listeners = new Map<string, Set<Listener>>();
  readonly #poll: Loop;
  #cursor = 0n;
  #prunedAt = 0;

  constructor(
    private readonly control: Queryable,
    log: Log,
  ) {
    this.#poll = repeat(
      POLL_MS,
      () => this.#read(),
      (err) => log.warn({ err }, 'Events cannot be read now'),
    );
    this.send = inBatches((messages) => this.#write(messages));
  }

  /** Passes on the topic's events from now on, until the function that it resolves to is called. */
  async listen(topic: string, receive: Listener['receive']): Promise<() => void> {
    const { rows } = await this.control.query<{ id: string | null }>(
      'SELECT max(id) AS id FROM event',
    );
    const listener = { after: BigInt(rows[0]?.id ?? 0), receive };
    // The poll may have passed newer events while the answer was on its way.
    if (this.#listeners.size === 0 || listener.after < this.#cursor) this.#cursor = listener.after;
    const listeners = this.#listeners.get(topic) ?? new Set();
    this.#listeners.set(topic, listeners.add(listener));
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) this.#listeners.delete(topic);
    };
  }

  close(): Promise<void> {
    return this.#poll.stop();
  }

  async #write(messages: Message[]): Promise<void> {
    await this.control.query(WRITE, [JSON.stringify(messages)]);
    if (this.#listeners.size > 0) this.#poll.wake();
    if (Date.now() - this.#prunedAt < PRUNE_MS) return;
    this.#prunedAt = Date.now();
    await this.control.query(`DELETE FROM event WHERE created_at < now() - interval '10 minutes'`);
  }

  async #read(): Promise<void> {
    if (this.#listeners.size === 0) return;
    const from = this.#cursor;
    const { rows } = await this.control.query<Message & { id: string }>(
      `SELECT id, topic, payload FROM event WHERE id > $1 ORDER BY id LIMIT ${PAGE}`,
      [String(from)],
    );
    // A new listener has moved the cursor, and the next poll starts from there.
    if (this.#cursor !== from) return;
    for (const { id, topic, payload } of rows) {
      this.#cursor = BigInt(id);
      for (const listener of this.#listeners.get(topic) ?? []) {
        if (listener.after >= this.#cursor) continue;
        listener.after = this.#cursor;
        listener.receive(payload);
      }
    }
    if (rows.length === PAGE) this.#poll.wake();
  }
}
