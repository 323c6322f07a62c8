import { randomUUID } from 'node:crypto';
import { explain } from '../../database/faults.js';
import { RowhouseError, badInput, shuttingDown } from '../../errors.js';
import type { Log } from '../../log.js';
import { checkServer } from '../../tenants/databases.js';
import type { Fleet } from '../../tenants/fleet.js';
import type { TenantRecord } from '../../tenants/tenant.js';
import { moveTenant, type MoveStep } from '../../tenants/transfer/move.js';
import { repeat } from '../../time.js';
import type { Move, MoveInput } from './move.type.js';

const REPORT_MS = 500;
const IS_SILENT = `tenant_move.updated_at < now() - interval '30 seconds'`;
const FIELDS = `id, server, placement, step, copied, error, left_behind AS "leftBehind",
  CASE WHEN state = 'RUNNING' AND ${IS_SILENT} THEN 'INTERRUPTED' ELSE state::text END AS state,
  started_at AS "startedAt", updated_at AS "updatedAt"`;

/** Of two starts at once, only one gets a row back. */
const CLAIM = `INSERT INTO tenant_move (tenant_id, id, server, placement, step) VALUES ($1, $2, $3, $4, 'BUILD')
  ON CONFLICT (tenant_id) DO UPDATE
    SET id = $2, server = $3, placement = $4, step = 'BUILD', state = DEFAULT, copied = DEFAULT,
      error = NULL, left_behind = DEFAULT, started_at = DEFAULT, updated_at = DEFAULT
    WHERE tenant_move.state <> 'RUNNING' OR ${IS_SILENT}
  RETURNING ${FIELDS}`;

const REPORT = `UPDATE tenant_move
  SET state = $3, step = $4, copied = $5, error = $6, left_behind = $7, updated_at = now()
  WHERE tenant_id = $1 AND id = $2`;

/** Runs moves that outlast their request. Any process can tell of them, from the control database. */
export class Mover {
  /** One at a time: a move holds one of the few connections on which a process can lock a tenant. */
  #running: { slug: string; ended: Promise<unknown> } | undefined;
  #closing = false;

  constructor(
    private readonly fleet: Fleet,
    private readonly log: Log,
  ) {}

  async last({ id }: TenantRecord): Promise<Move | undefined> {
    const text = `SELECT ${FIELDS} FROM tenant_move WHERE tenant_id = $1`;
    return (await this.fleet.control.query<Move>(text, [id])).rows[0];
  }

  async start(slug: string, input: MoveInput): Promise<Move> {
    if (input.server == null && input.placement == null) {
      throw badInput({ field: 'input', message: 'must name a server, a placement or both' });
    }
    const tenant = await this.fleet.directory.current(slug);
    if (this.#closing) throw shuttingDown();
    if (this.#running) {
      const message = `This process is moving "${this.#running.slug}". Wait for that, or run: rowhouse tenant move`;
      throw new RowhouseError('CONFLICT', message);
    }
    const claimed = this.#claim(tenant, input);
    const run = claimed.then((move) => this.#run(tenant, move, input.leaveBehind ?? false));
    const ended = Promise.allSettled([run]).then(() => (this.#running = undefined));
    this.#running = { slug: tenant.slug, ended };
    return claimed;
  }

  /** A move that has not begun its switch is abandoned, so that no tenant is left behind a fence. */
  async close(): Promise<void> {
    this.#closing = true;
    await this.#running?.ended;
  }

  async #claim(tenant: TenantRecord, input: MoveInput): Promise<Move> {
    const { control } = this.fleet;
    const server = checkServer(this.fleet, input.server ?? tenant.server);
    const values = [tenant.id, randomUUID(), server, input.placement ?? tenant.placement];
    const isFree = !(await control.isLocked(tenant.slug));
    const move = isFree && (await control.query<Move>(CLAIM, values)).rows[0];
    if (move) return move;
    throw new RowhouseError('CONFLICT', `Another operation on "${tenant.slug}" is under way.`);
  }

  async #run(tenant: TenantRecord, move: Move, leaveBehind: boolean): Promise<void> {
    const log = this.log.child({ tenant: tenant.slug });
    const now = { ...move };
    const report = async (): Promise<void> => {
      const { id, state, step, copied, error, leftBehind } = now;
      const values = [tenant.id, id, state, step, copied, error, leftBehind];
      await this.fleet.control.query(REPORT, values);
    };
    const unreported = (err: unknown): void => log.warn({ err }, 'A move cannot report its state');
    const reports = repeat(REPORT_MS, report, unreported);
    const stopIfClosing = (): void => {
      if (this.#closing) throw new Error('Its process was shut down. Start the move again.');
    };

    let outcome: Partial<Move>;
    try {
      const { leftBehind } = await moveTenant(this.fleet, tenant.slug, move.server, {
        placement: move.placement,
        leaveBehind,
        onStep(step: MoveStep) {
          if (step !== 'TIDY') stopIfClosing();
          now.step = step;
          if (step === 'VERIFY') now.copied = 1;
        },
        onProgress(done, total) {
          stopIfClosing();
          now.copied = total > 0 ? done / total : 1;
        },
      });
      outcome = { state: 'DONE', leftBehind };
      log.info({ server: move.server, placement: move.placement }, 'Moved');
    } catch (err) {
      outcome = { state: 'FAILED', error: explain(err) };
      log.warn({ err }, 'A move has failed');
    }
    await reports.stop();
    Object.assign(now, outcome);
    await report().catch(unreported);
  }
}
