import { defineService } from '../../index.js';
import { AuditResolver } from './audit/audit.resolver.js';
import type { BlogContext } from './context.js';
import { demo } from './demo.js';
import { database } from './generated/database.js';
import { PostResolver } from './posts/post.resolver.js';
import { RuleResolver } from './rules/rule.resolver.js';
import { TagResolver } from './tags/tag.resolver.js';
import { addUserCommand } from './users/add-user.command.js';
import { authenticate } from './users/sessions.js';
import { UserResolver } from './users/user.resolver.js';
import { importCommand } from './wordpress/import.command.js';
import { importStep } from './wordpress/import.job.js';
import { ImportResolver } from './wordpress/import.resolver.js';
import { importRoute } from './wordpress/import.route.js';

export const blog = defineService<BlogContext>({
  name: 'blog',
  path: '/graphql',
  resolvers: [PostResolver, TagResolver, UserResolver, AuditResolver, RuleResolver, ImportResolver],
  database,
  migrations: new URL('../../../prisma/blog/migrations', import.meta.url),
  authenticate,
  audit: { User: { secret: ['passwordHash'] }, Post: {}, Tag: {}, PostTag: {} },
  jobs: [importStep],
  routes: [importRoute],
  commands: [addUserCommand, importCommand],
  demo,
  exampleQuery: `{
  posts(first: 10) {
    nodes {
      title
      author {
        userName
      }
      tags {
        name
      }
    }
  }
}
`,
});
