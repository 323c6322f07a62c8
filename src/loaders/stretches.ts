// An index can start at a comparison, but not at an OR. So the rows between two cursors are told as
// stretches that do not overlap, each without an OR, and a deep page costs no more than the first.
import { badInput } from '../errors.js';
import type { Parameters, Sort } from './clauses.js';
import type { Range } from './page.js';

/** Conditions that must all hold. */
export type Stretch = readonly string[];

/** A column of the order, with the placeholder of the cursor's value, or null for NULL. */
interface Step {
  name: string;
  value: string | null;
  nullable: boolean;
  descending: boolean;
}

export function stretchesOf(
  sort: readonly Sort[],
  range: Range,
  parameters: Parameters,
): Stretch[] {
  const side = (field: 'after' | 'before', order: readonly Sort[]): Stretch[] => {
    const position = range[field];
    if (!position) return [[]];
    const isPosition =
      position.length === order.length &&
      order.every(({ column }, index) => column.nullable || position[index] !== null);
    if (!isPosition) throw badInput({ field, message: 'is not a cursor of this list' });
    return beyond(
      order.map(({ column, descending }, index) => ({
        name: `t.${column.name}`,
        value: position[index] == null ? null : parameters.add(position[index], column.type),
        nullable: column.nullable ?? false,
        descending,
      })),
    );
  };
  const starts = side('after', sort);
  const ends = side('before', reversed(sort));
  return starts.flatMap((start) => ends.map((end) => [...start, ...end]));
}

/** PostgreSQL sorts NULL above every value, so the nulls change ends too. */
export function reversed(sort: readonly Sort[]): Sort[] {
  return sort.map(({ column, descending }) => ({ column, descending: !descending }));
}

/** The rows that follow a position: by its leading columns, or level in those and by the rest. */
function beyond(steps: readonly Step[]): Stretch[] {
  const [first] = steps;
  if (!first) return [];
  const end = steps.findIndex((step) => !step.value || step.descending !== first.descending);
  const lead = end < 0 ? steps : steps.slice(0, Math.max(end, 1));
  const later = beyond(steps.slice(lead.length)).map((rest) => [...lead.map(level), ...rest]);
  if (!first.value) return first.descending ? [[`${first.name} IS NOT NULL`], ...later] : later;

  const [names, values] = [lead.map(({ name }) => name), lead.map(({ value }) => value)];
  const compared = `(${names.join()}) ${first.descending ? '<' : '>'} (${values.join()})`;
  // A comparison leaves out the nulls, which come last on the way up.
  const nulls = lead.flatMap(({ name, nullable, descending }, index) =>
    nullable && !descending ? [[...lead.slice(0, index).map(level), `${name} IS NULL`]] : [],
  );
  return [[compared], ...nulls, ...later];
}

function level({ name, value }: Step): string {
  return value ? `${name} = ${value}` : `${name} IS NULL`;
}
