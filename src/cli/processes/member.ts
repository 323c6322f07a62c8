// One of the servers of `serve --processes`.
import type { Metrics, Samples } from '../../telemetry/metrics.js';
import { Questions, type FromMember, type FromPrimary } from './messages.js';

const GATHER_MS = 5000;

export function tellPrimary(message: FromMember): void {
  // Once the primary is gone, Node ends this process.
  process.send?.(message, () => undefined);
}

/** From now on `/metrics` gives those of all members, each under its number. */
export function shareMetrics(metrics: Metrics, number: number): void {
  const questions = new Questions<Samples[]>();
  const own = (): Promise<Samples> => metrics.samples({ process: number });
  process.on('message', (message: FromPrimary) => {
    const { id } = message;
    if (message.rowhouse === 'gathered') questions.answer(id, message.all);
    if (message.rowhouse === 'sample') {
      void own().then((samples) => tellPrimary({ rowhouse: 'samples', id, samples }));
    }
  });
  metrics.gather = async () =>
    (await questions.ask((id) => tellPrimary({ rowhouse: 'gather', id }), GATHER_MS)) ?? [
      await own(),
    ];
}
