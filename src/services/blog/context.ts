import type { Context, Viewer } from '../../index.js';
import type { Database } from './generated/database.js';

export interface BlogViewer extends Viewer {
  /** Null for the operator, who acts as an admin but is no user. */
  readonly id: number | null;
  readonly isAdmin: boolean;
}

export type BlogContext = Context<Database, BlogViewer>;
