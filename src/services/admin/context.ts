import type { Queue } from '../../jobs/queue.js';
import type { Context, DatabaseTypes, Viewer } from '../../operation/context.js';
import type { Config } from '../../settings/config.js';
import type { Fleet } from '../../tenants/fleet.js';
import type { Usage } from '../../usage/usage.js';
import type { MigrationSurvey } from './migration-survey.js';
import type { Mover } from './mover.js';

export type AdminContext = Context<
  DatabaseTypes,
  Viewer,
  {
    config: Config;
    fleet: Fleet;
    mover: Mover;
    queue: Queue;
    survey: MigrationSurvey;
    usage: Usage;
  }
>;
