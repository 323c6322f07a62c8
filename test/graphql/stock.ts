import { ApolloServer } from '@apollo/server';
import { startStandaloneServer } from '@apollo/server/standalone';
import { buildSchemaSync } from 'type-graphql';
import { defineService } from '../../src/index.js';
import { request, startServer } from '../support/server.js';

/** The header `x-user: ada ADMIN` is Ada, with that role. */
export function viewerIn(headers) {
  const [name, ...roles] = headers['x-user']?.split(' ') ?? [];
  return name ? { name, roles } : null;
}

/** Apollo Server and type-graphql as their guides wire them, with the options of a service. */
async function startStock({ plugins, formatError, transformSchema, extendContext, ...options }) {
  const schema = buildSchemaSync({ authChecker: () => false, ...options });
  const apollo = new ApolloServer({
    schema: transformSchema?.(schema) ?? schema,
    plugins: plugins && [...plugins],
    formatError,
    // Rowhouse calls the hooks of parsing and validation for a known query too.
    documentStore: null,
    includeStacktraceInErrorResponses: false,
    stopOnTerminationSignals: false,
  });
  const { url } = await startStandaloneServer(apollo, {
    listen: { host: '127.0.0.1', port: 0 },
    async context({ req: { headers } }) {
      const context = { viewer: viewerIn(headers), headers };
      return { ...context, ...(await extendContext?.(context)) };
    },
  });
  return { url, close: () => apollo.stop() };
}

/**
 * Serves each set of options twice. `both.<name>(query, variables, headers)` gives the two replies,
 * and `.same(…)` gives Rowhouse's body once it has found the other's equal.
 */
export function useBoth(optionsByName) {
  const both = {};
  const stocks = [];
  beforeAll(async () => {
    const services = Object.entries(optionsByName).map(([name, options]) =>
      defineService({
        name,
        path: `/${name}`,
        authenticate: ({ headers }) => viewerIn(headers),
        ...options,
      }),
    );
    const server = (both.server = await startServer({ services }));
    const { slug } = await server.createTenant();
    for (const [name, options] of Object.entries(optionsByName)) {
      const stock = await startStock(options);
      stocks.push(stock);
      const at = (url) => (query, variables, headers) =>
        request(url, { body: { query, variables }, headers: { 'x-tenant': slug, ...headers } });
      const [ours, theirs] = [at(`${server.url}/${name}`), at(stock.url)];
      async function same(...call) {
        const { body } = await ours(...call);
        expect(body).toEqual((await theirs(...call)).body);
        return body;
      }
      both[name] = { ours, theirs, same };
    }
  });
  afterAll(() => Promise.all([both.server, ...stocks].map((server) => server?.close())));
  return both;
}
