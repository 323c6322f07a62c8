import { text } from 'node:stream/consumers';
import { GraphQLScalarType } from 'graphql';
import { RowhouseError, badInput, defineService } from 'rowhouse';
import type { Command, Credentials, GeneratedDatabase, Route, Service, Work } from 'rowhouse';
import { blog } from 'rowhouse/blog';
import { database } from './generated/database.js';
import { NoteResolver, Orphan, Stamp, reply, type NotesContext } from './notes.resolver.js';

/** What has happened outside the database. */
export const journal: string[] = [];

const count = (work: Work<NotesContext>): Promise<number> =>
  work(({ loaders }) => loaders.note.$count(), { readOnly: true, timeoutMs: 60_000 });

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'] as const;
const routes = METHODS.map((method): Route<NotesContext> => ({
  method,
  path: '/echo/:word',
  maxBodyBytes: 10,
  async handle({ params: { word }, query, headers, body, work }) {
    if (word === 'bad') throw badInput({ field: 'word', message: 'is bad' });
    if (word === 'gone') throw new RowhouseError('NOT_FOUND', 'It is gone.');
    const json = [word, query.get('q'), headers['x-app'], await text(body), await count(work)];
    return { status: 202, json };
  },
}));

const command: Command<NotesContext> = {
  usage: 'count <label>',
  description: 'count the notes',
  options: [{ flags: '--unit <word>', description: 'what to call them', required: true }],
  runsJobs: true,
  async run({ args, options, work, readSecret, progress }) {
    progress(1, 1);
    const json = [args[0], options.unit, await readSecret('Secret: '), await count(work)];
    return { text: json.join(' '), json };
  },
};

const core = {
  resolvers: [NoteResolver] as const,
  database: database satisfies GeneratedDatabase,
  migrations: new URL('../../prisma/notes/migrations', import.meta.url),
  jobs: [reply],
  container: { get: (Class: new (madeBy: string) => object) => new Class('container') },
};

export const notes: Service<NotesContext> = defineService<NotesContext>({
  ...core,
  name: 'notes',
  path: '/notes/graphql',
  audit: { Note: { secret: ['pin'] } },
  routes,
  commands: [command],
  exampleQuery: '{ about }',
  orphanedTypes: [Orphan],
  scalarsMap: [{ type: Stamp, scalar: new GraphQLScalarType({ name: 'Stamp' }) }],
  globalMiddlewares: [({ info }, next) => (journal.push(`resolved ${info.fieldName}`), next())],
  dependencies: {
    journal: { scope: 'process', create: () => journal, dispose: (own) => own.push('closed') },
    greeting: {
      scope: 'operation',
      create: ({ tenant }) => `Hello, ${tenant.slug}`,
      dispose: (greeting) => journal.push(`disposed of ${greeting}`),
    },
  },
  authenticate(_, { operator, claims, token }: Credentials) {
    if (operator) return { name: 'operator', roles: ['ADMIN'], via: 'operator' };
    if (claims) return { name: String(claims.name), via: 'claims' };
    return token === 'foreign' ? { name: 'guest', via: 'token' } : null;
  },
  onTenantCreated: ({ prisma }) =>
    prisma.note.create({ data: { title: 'Welcome', pin: '1234', due: new Date(0) } }),
  demo: {
    tenants: ['sample'],
    note: 'Try the notes.',
    fill: ({ prisma }) => prisma.note.create({ data: { title: 'A sample' } }),
  },
});

export const board = defineService<NotesContext>({
  ...core,
  name: 'board',
  path: '/board/graphql',
  shared: true,
  requiredHeaders: ['x-app'],
});

export default [blog, notes, board];
