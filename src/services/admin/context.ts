import type { Context, DatabaseTypes, Viewer } from '../../operation/context.js';
import type { Fleet } from '../../tenants/fleet.js';
import type { Usage } from '../../usage/usage.js';

export type AdminContext = Context<DatabaseTypes, Viewer, { fleet: Fleet; usage: Usage }>;
