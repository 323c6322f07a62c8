import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { until } from './patience.js';
import { READS } from './reads.js';
import { LEFT_PAUSED, OUTAGES, Record, UNKNOWN } from './record.js';
import { DECK } from './writes.js';

const PAUSE_MS = 200;
const SLOW_MS = 2000;

/** The clients: writers, every other one with idempotency keys, and readers. */
export class Load {
  record = new Record();
  /** Writes are numbered as they begin. */
  started = 0;
  lastAcknowledged = 0;
  /** Replies that say that a commit succeeded, or that its outcome is unknown. */
  commitsAnswered = 0;
  #stopped = false;
  #stage;
  #tenants;
  #reads = 0;

  constructor(stage, tenants) {
    this.#stage = stage;
    this.#tenants = tenants;
  }

  /** Resolves after `stop`, once each client has finished what it was doing. */
  run({ writers, readers }) {
    const clients = (length, step) =>
      Array.from({ length }, async (_, index) => {
        while (!this.#stopped) await step(index);
      });
    return Promise.all([
      ...clients(writers, (index) => this.#write(index % 2 === 0)),
      ...clients(readers, () => this.#read()),
    ]);
  }

  stop() {
    this.#stopped = true;
  }

  /** Until a write that begins from now on has been acknowledged. */
  async recover() {
    const mark = this.started;
    await until('the server to take writes again', () => this.lastAcknowledged > mark);
  }

  /** Until there are that many writes. */
  async reach(count) {
    const { writes } = this.record;
    while (writes.length < count) {
      const before = writes.length;
      await until('more writes', () => writes.length > before);
    }
  }

  async #write(keyed) {
    const number = ++this.started;
    const kind = DECK[number % DECK.length];
    // Each kind comes to each tenant. One that must collide stays with a tenant for a while.
    const turn = kind.contended
      ? Math.floor(number / 200)
      : (number % DECK.length) + Math.floor(number / DECK.length);
    const tenant = this.#tenants[turn % this.#tenants.length];
    const endpoint = tenant[kind.service];
    const label = `${tenant.slug} ${number}`;
    const request = { ...endpoint, slug: tenant.slug, ...kind.request(label, number) };

    endpoint.begun++;
    const send = () => this.#send(request, number);
    const replies = keyed ? await this.#withKey(request, kind, number) : [await send()];
    if (!replies[0].code) endpoint.acknowledged++;
    this.record.writes.push({ label, tenant: tenant.slug, kind, keyed, replies });
  }

  /** Gives the last reply to each copy. A few requests get a twin, and a few are sent again. */
  async #withKey(request, kind, number) {
    const headers = { ...request.headers, 'idempotency-key': randomUUID() };
    let mayBeStored = false;
    const hasTwin = number % 11 === 0;
    const insist = () =>
      until(`an outcome of write ${number}`, async () => {
        const reply = await this.#send({ ...request, headers }, number);
        const { code } = reply;
        if (reply.replayed && !mayBeStored && !hasTwin) {
          this.record.violation('A write was replayed, though no try can have stored it', number);
        }
        mayBeStored ||= !code || UNKNOWN.has(code);
        const collided = code === 'CONFLICT' && kind.rows;
        if (!(collided || OUTAGES.has(code) || UNKNOWN.has(code))) return reply;
        this.record.count('retries', code);
      });
    if (hasTwin) return Promise.all([insist(), insist()]);
    return number % 11 === 1 ? [await insist(), await insist()] : [await insist()];
  }

  async #send(request, number) {
    const wasUnfinished = this.#stage.unfinishedMove;
    const reply = await this.#stage.post(request);
    const isExcused = [wasUnfinished, this.#stage.unfinishedMove].includes(request.slug);
    if (reply.code === 'MAINTENANCE' && isExcused) reply.code = LEFT_PAUSED;
    const { code } = reply;
    if (!code) this.lastAcknowledged = Math.max(this.lastAcknowledged, number);
    if (!code || code === 'COMMIT_UNKNOWN') this.commitsAnswered++;
    // As a client would. Refusals are quick, and would otherwise make up most of the writes.
    if (code && code !== 'CONFLICT') await sleep(PAUSE_MS);
    return reply;
  }

  async #read() {
    const stage = this.#stage;
    const number = this.#reads++;
    const round = Math.floor(number / this.#tenants.length);
    const service = round % 4 === 0 && !stage.migrating ? 'blog' : 'depot';
    const tenant = this.#tenants[number % this.#tenants.length];
    const endpoint = tenant[service];
    const { query, writes, expected } = READS[service];
    const { acknowledged } = endpoint;
    const { migrating } = stage;
    const began = Date.now();

    const { data, code } = await stage.post({ ...endpoint, query });

    const duringMigration = migrating && stage.migrating;
    this.record.count(duringMigration ? 'readsDuringMigrations' : 'reads', code ?? 'answered');
    const wrong = (problem) => {
      const example = `${tenant.slug}, with ${acknowledged} acknowledged: ${JSON.stringify(data)}`;
      this.record.violation(`A read of the ${service} ${problem}`, example);
    };
    if (code) {
      // A migration is no outage. Only a busy machine excuses a refusal then, and that takes time.
      const excusable = !duringMigration || Date.now() - began > SLOW_MS;
      if (code !== 'no reply' && !(excusable && OUTAGES.has(code))) wrong(`got ${code}`);
    } else {
      if (writes(data) < acknowledged) wrong('lacks writes that were acknowledged before it');
      if (writes(data) > endpoint.begun) wrong('has more writes than were sent');
      if (!isDeepStrictEqual(data, expected(writes(data)))) wrong('has fields that disagree');
    }
    // A migration is over soon, and must meet readers.
    await sleep(stage.migrating ? 10 : PAUSE_MS);
  }
}
