import { useState, type ReactElement } from 'react';
import { TrafficDocument } from '../generated/admin.js';
import { useLive } from '../live.js';
import { Card } from '../parts/layout.js';
import { Empty, Loaded } from '../parts/states.js';
import { count, day, plural } from '../words.js';

interface Day {
  day: string;
  calls: number;
  errors: number;
}

const SPANS = [7, 30, 90];

export function Traffic({ slug }: { slug: string }): ReactElement {
  const [days, setDays] = useState(30);
  const live = useLive(TrafficDocument, { slug, days }, 30_000);
  const span = (
    <select
      aria-label="Period"
      value={days}
      onChange={({ target }) => setDays(Number(target.value))}
    >
      {SPANS.map((length) => (
        <option key={length} value={length}>
          Last {length} days
        </option>
      ))}
    </select>
  );
  return (
    <Card title="Calls and errors" aside={span}>
      <Loaded live={live}>
        {({ tenant }) =>
          tenant?.dailyUsage.some(({ calls }) => calls > 0) ? (
            <>
              <Chart days={tenant.dailyUsage} />
              <Table days={tenant.dailyUsage} />
            </>
          ) : (
            <Empty>It has had no call in these days.</Empty>
          )
        }
      </Loaded>
    </Card>
  );
}

/** A column for each day. Its errors are a part of its calls, and stand at its foot. */
function Chart({ days }: { days: Day[] }): ReactElement {
  const [pointed, setPointed] = useState<Day>();
  const sum = (key: 'calls' | 'errors'): number =>
    (pointed ? [pointed] : days).reduce((total, own) => total + own[key], 0);
  const top = roundUp(Math.max(...days.map(({ calls }) => calls)));
  const height = (value: number): { height: string | 0 } => ({
    height: value && `max(2px, ${(100 * value) / top}%)`,
  });
  const marked = [days[0], days[days.length >> 1], days.at(-1)].flatMap((own) => own?.day ?? []);
  return (
    <>
      <p className="legend">
        <span className="calls">{plural(sum('calls'), 'call')}</span>
        <span className="errors">{plural(sum('errors'), 'error')}</span>
        <span className="quiet">
          {pointed ? `on ${day(pointed.day)}` : `in ${days.length} days (UTC)`}
        </span>
      </p>
      <div
        className="chart"
        role="img"
        aria-label="Calls and errors by day. The table below has the numbers."
      >
        <div className="scale">
          {[top, top / 2, 0].map((value) => (
            <span key={value}>{count(value)}</span>
          ))}
        </div>
        <div className="days" onPointerLeave={() => setPointed(undefined)}>
          {days.map((own) => (
            <div key={own.day} onPointerEnter={() => setPointed(own)}>
              <span className="calls" style={height(own.calls)} />
              <span className="errors" style={height(own.errors)} />
            </div>
          ))}
        </div>
        <div className="dates">
          {marked.map((date) => (
            <span key={date}>{day(date)}</span>
          ))}
        </div>
      </div>
    </>
  );
}

function Table({ days }: { days: Day[] }): ReactElement {
  return (
    <details>
      <summary>As a table</summary>
      <table>
        <thead>
          <tr>
            <th>Day</th>
            <th className="number">Calls</th>
            <th className="number">Errors</th>
          </tr>
        </thead>
        <tbody>
          {days.toReversed().map((own) => (
            <tr key={own.day}>
              <td>{day(own.day)}</td>
              <td className="number">{count(own.calls)}</td>
              <td className="number">{count(own.errors)}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </details>
  );
}

/** To a round number whose half is a whole one. */
function roundUp(value: number): number {
  const unit = 10 ** Math.floor(Math.log10(value));
  const step = value / unit < 3 && unit >= 10 ? unit / 5 : Math.max(unit, 2);
  return Math.ceil(value / step) * step;
}
