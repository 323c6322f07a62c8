import type { Context } from 'rowhouse';
import type { Database } from './generated/database.js';

/** Who is signed in. The operator's token belongs to no person, and so has no id. */
interface Viewer {
  id: number | null;
  name: string;
}

export type TasksContext = Context<Database, Viewer>;
