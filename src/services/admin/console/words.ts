// How values are written on the page.
import type { Placement, TenantStatus } from './generated/admin.js';

export const STATUSES: Record<TenantStatus, string> = {
  ACTIVE: 'Active',
  READ_ONLY: 'Read-only',
  MAINTENANCE: 'Maintenance',
  SUSPENDED: 'Suspended',
};

export const PLACEMENTS: Record<Placement, string> = { DATABASE: 'Database', SCHEMA: 'Schema' };

const UNITS = ['bytes', 'kB', 'MB', 'GB', 'TB'];

export const count = (value: number): string => value.toLocaleString('en');

export const plural = (value: number, noun: string): string =>
  `${count(value)} ${noun}${value === 1 ? '' : 's'}`;

export function size(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(bytes || 1) / 3), UNITS.length - 1);
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${UNITS[power]}`;
}

/** In the browser's time zone. */
export const moment = (iso: string): string =>
  new Date(iso).toLocaleString('en-GB', { dateStyle: 'medium', timeStyle: 'short' });

/** Usage is counted by the days of UTC. */
export const day = (iso: string): string =>
  new Date(iso).toLocaleDateString('en-GB', { day: 'numeric', month: 'short', timeZone: 'UTC' });

export const home = ({ placement, server }: { placement: Placement; server: string }): string =>
  `a ${PLACEMENTS[placement].toLowerCase()} on the server “${server}”`;
