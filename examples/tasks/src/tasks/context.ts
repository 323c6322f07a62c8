import type { Context } from 'rowhouse';
import type { Database } from './generated/database.js';

export type TasksContext = Context<Database>;
