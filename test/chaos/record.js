import { isDeepStrictEqual } from 'node:util';
import { ROWS } from './writes.js';

/** A move that is killed in its pause leaves its tenant read-only. No other move may refuse a write. */
export const LEFT_PAUSED = 'MAINTENANCE after a killed move';
/** Refusals that a fault, or a busy machine, may cause. */
export const OUTAGES = new Set(['DATABASE_UNAVAILABLE', 'OVERLOADED', 'TIMEOUT', LEFT_PAUSED]);
export const UNKNOWN = new Set(['COMMIT_UNKNOWN', 'no reply']);

/** What the clients were told, and what of it was untrue. */
export class Record {
  writes = [];
  tallies = {
    faults: {},
    withoutKey: {},
    withKey: {},
    retries: {},
    reads: {},
    readsDuringMigrations: {},
    /** From the end of a fault to the next write that is acknowledged. */
    longestRecoveryMs: {},
  };
  /** Replies that were marked as stored earlier. */
  replays = 0;
  #violations = new Map();

  count(tally, name) {
    this.tallies[tally][name] = (this.tallies[tally][name] ?? 0) + 1;
  }

  recovered(fault, ms) {
    const longest = this.tallies.longestRecoveryMs;
    longest[fault] = Math.max(longest[fault] ?? 0, ms);
  }

  violation(problem, example) {
    const { times = 0, first = example } = this.#violations.get(problem) ?? {};
    this.#violations.set(problem, { times: times + 1, first });
  }

  get violations() {
    return [...this.#violations].map(([problem, details]) => ({ problem, ...details }));
  }

  /** Holds each write against what the databases have. `quiet` says that none is under way. */
  async check(stage, quiet) {
    const writes = [...this.writes];
    const databases = await stage.sql(
      'postgres',
      `SELECT slug, service, name FROM service_database WHERE state = 'LIVE'`,
    );
    const stored = new Map();
    for (const { slug, service, name } of databases) {
      const rows = await stage.sql(name, ROWS[service]);
      for (const row of rows) {
        const place = `${slug}/${service}/${row.label}`;
        stored.set(place, [...(stored.get(place) ?? []), row]);
      }
      const tickets = rows.flatMap(({ ticket }) => ticket ?? []).sort((a, b) => a - b);
      if (tickets.some((ticket, index) => ticket !== index + 1)) {
        this.violation('Serializable transactions repeated or skipped a ticket', slug);
      }
    }
    for (const write of writes) {
      const place = `${write.tenant}/${write.kind.service}/${write.label}`;
      this.#checkWrite(write, stored.get(place) ?? []);
      stored.delete(place);
    }
    if (!quiet) return;
    for (const place of stored.keys()) this.violation('Nobody wrote this row here', place);
  }

  #checkWrite({ label, kind, keyed, replies }, rows) {
    const wrong = (problem) => {
      const name = `${kind.name} ${keyed ? 'with' : 'without'} a key`;
      this.violation(`${name} ${problem}`, JSON.stringify({ label, replies, rows }));
    };
    const isStored = rows.length > 0;
    const contents = rows.map((row) => row.contents);
    const whole = isDeepStrictEqual(contents, kind.rows);
    if (isStored && !whole) wrong('is stored in part, twice, or though it must fail');

    for (const { code, data } of replies) {
      if (!code) {
        if (!isStored) wrong('was acknowledged, and is missing');
        if (whole && !isDeepStrictEqual(data, kind.reply(rows))) wrong('got an untrue reply');
      } else if (!UNKNOWN.has(code)) {
        if (isStored) wrong(`was refused with ${code}, and is stored`);
        const mayConflict = code === 'CONFLICT' && (!kind.rows || kind.contended);
        if (!OUTAGES.has(code) && !mayConflict) wrong(`got ${code}`);
      }
    }

    const fresh = replies.filter(({ code, replayed }) => !code && !replayed);
    const replays = replies.filter(({ replayed }) => replayed).length;
    if (fresh.length > 1) wrong('got two replies, and neither as a replay');
    if (replays > 0 && !keyed) wrong('got a replay');
    this.replays += replays;
    const told = replies[0].code ?? 'acknowledged';
    this.count(keyed ? 'withKey' : 'withoutKey', `${told}, ${isStored ? 'stored' : 'not stored'}`);
  }
}
