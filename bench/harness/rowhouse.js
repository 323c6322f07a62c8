import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import { NODE, rootPath } from './install.js';
import { startServer } from './server.js';

const CLI = rootPath('dist/cli/main.js');
const secret = () => randomBytes(32).toString('hex');

/**
 * An installation of Rowhouse. Its tenants are copies of one that it made itself, `template`,
 * because copying is much quicker than migrating and seeding each.
 */
export class Rowhouse {
  /** The database to fill before `addTenants`. */
  template;
  #lab;
  #service;
  #cwd;
  #env;

  /** `cwd` is the project that has the service. Without one, it is the blog. */
  static async install(lab, service = 'blog', cwd = lab.folder) {
    const rowhouse = new Rowhouse(lab, service, cwd);
    await lab.sql('postgres', `CREATE DATABASE ${service}`);
    await rowhouse.run('tenant', 'create', 'template');
    [{ name: rowhouse.template }] = await lab.sql(service, 'SELECT name FROM service_database');
    return rowhouse;
  }

  constructor(lab, service, cwd) {
    this.#lab = lab;
    this.#service = service;
    this.#cwd = cwd;
    this.#env = {
      NODE_ENV: 'production',
      DATABASE_URL: lab.url(service),
      ROWHOUSE_SECRET: secret(),
      ROWHOUSE_ADMIN_TOKEN: secret(),
      // The limiter is on, and never reached.
      ROWHOUSE_RATE_LIMIT: '1000000',
    };
  }

  get adminToken() {
    return this.#env.ROWHOUSE_ADMIN_TOKEN;
  }

  /** The output of a `rowhouse` command. */
  async run(...args) {
    const running = promisify(execFile)(NODE, [CLI, ...args], { cwd: this.#cwd, env: this.#env });
    this.#lab.children.add(running.child);
    return (await running).stdout;
  }

  createTenant(server, slug, placement = 'DATABASE') {
    const input = `{ slug: "${slug}", placement: ${placement} }`;
    return this.#administer(server, slug, `mutation { createTenant(input: ${input}) { slug } }`);
  }

  deleteTenant(server, slug) {
    const query = `mutation { deleteTenant(slug: "${slug}", confirm: "${slug}") }`;
    return this.#administer(server, slug, query);
  }

  #administer(server, tenant, query) {
    return server.ask({ path: '/admin/graphql', tenant, token: this.adminToken, query });
  }

  databaseOf(slug) {
    return `${this.#service}_${slug}`;
  }

  async addTenants(slugs) {
    const names = slugs.map((slug) => this.databaseOf(slug));
    await copyDatabase(this.#lab, this.template, names);
    await this.#lab.sql(this.#service, {
      text: `WITH wanted AS (
          SELECT gen_random_uuid() AS id, * FROM unnest($1::text[], $2::text[]) AS t(slug, name)
        ), tenants AS (
          INSERT INTO tenant (id, slug, name, server) SELECT id, slug, slug, 'default' FROM wanted
        )
        INSERT INTO service_database (name, server, service, slug, tenant_id, state)
        SELECT name, 'default', $3, slug, id, 'LIVE' FROM wanted`,
      values: [slugs, names, this.#service],
    });
  }

  serve() {
    const how = { script: CLI, args: ['serve'], env: this.#env, cwd: this.#cwd };
    return startServer(this.#lab, 'rowhouse', how);
  }

  /** The token of the blog's first author. */
  async signIn(server, tenant) {
    const variables = { password: secret() };
    await server.ask({
      tenant,
      token: this.adminToken,
      query: `mutation ($password: String!) { updateUser(id: 1, input: { password: $password }) { id } }`,
      variables,
    });
    const query = `mutation ($password: String!) { login(userName: "author01", password: $password) { token } }`;
    return (await server.ask({ tenant, query, variables })).login.token;
  }
}

export function copyDatabase(lab, template, names) {
  const copy = (name) => `CREATE DATABASE "${name}" TEMPLATE "${template}" STRATEGY FILE_COPY`;
  return lab.sql('postgres', ...names.map(copy));
}

export function slugsFrom(first, count) {
  return Array.from({ length: count }, (_, index) => `t${first + index}`);
}
