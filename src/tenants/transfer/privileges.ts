// One grant to a role usually covers every table, so privileges are told by role and not by object.
import type { Difference } from '../../migrations/shape.js';

const OBJECTS_NAMED = 3;

/**
 * Each difference is named by the JSON of its role, privilege and object, and is defined as `granted`
 * or `revoked`: against what PostgreSQL gives by itself.
 */
export function privilegeLosses(differences: readonly Difference[]): string[] {
  // The two databases may sort differently.
  const sorted = [...differences].sort((a, b) => (a.name < b.name ? -1 : 1));
  const entries = sorted.map(({ name, expected, actual }) => {
    const [role, privilege, object] = JSON.parse(name) as [string, string, string];
    const head =
      actual === 'granted' || expected === 'revoked'
        ? `The role ${role} has privileges that the migrations do not give it`
        : `The role ${role} lacks privileges that the migrations give it`;
    return { head, privilege, object };
  });
  return grouped(entries.map((entry) => [entry.head, entry])).map(([head, own]) => {
    const byObject = grouped(own.map(({ object, privilege }) => [object, privilege]));
    const byPrivileges = grouped(byObject.map(([object, all]) => [all.join(', '), object]));
    const parts = byPrivileges.map(([privileges, objects]) => `${privileges} on ${some(objects)}`);
    return `${head}: ${parts.join('; ')}.`;
  });
}

function grouped<T>(pairs: readonly [string, T][]): [string, T[]][] {
  const groups = new Map<string, T[]>();
  for (const [key, value] of pairs) {
    const group = groups.get(key) ?? [];
    group.push(value);
    groups.set(key, group);
  }
  return [...groups];
}

function some(objects: readonly string[]): string {
  const more = objects.length - OBJECTS_NAMED;
  return objects.slice(0, OBJECTS_NAMED).join(', ') + (more > 0 ? ` and ${more} more` : '');
}
