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

export const blog = defineService<BlogContext>({
  name: 'blog',
  path: '/graphql',
  resolvers: [PostResolver, TagResolver, UserResolver, AuditResolver, RuleResolver],
  database,
  migrations: new URL('../../../prisma/blog/migrations', import.meta.url),
  authenticate,
  audit: { User: { secret: ['passwordHash'] }, Post: {}, Tag: {}, PostTag: {} },
  commands: [addUserCommand],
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
