// The same resolvers on both sides. They use no loader.
import { PEERS_PREFIX, contest } from '../harness/contest.js';
import { benchPath } from '../harness/install.js';
import { startStock } from '../harness/peers.js';
import { writeProject } from '../harness/project.js';
import { POST_FIELDS, WORKS as BLOG } from '../harness/works.js';

const targets = { stock: 1 };

const WORKS = {
  row: {
    title: 'One row, by findUnique',
    query: 'query ($id: ID!) { post(id: $id) { id title createdAt } }',
    variables: BLOG.post.variables,
    targets,
  },
  included: {
    title: 'The feed, by findMany with include',
    query: `{ included { ${POST_FIELDS} } }`,
    targets,
  },
  lazy: {
    title: 'The feed, with a findUnique in each field resolver',
    query: `{ posts { ${POST_FIELDS} } }`,
    targets,
  },
};

const CONTESTANTS = {
  rowhouse: { label: 'Rowhouse', start: (lab, rowhouse) => rowhouse.serve() },
  stock: { label: 'Stock', start: (lab) => startStock(lab, PEERS_PREFIX, 'plain/stock.js') },
};

export async function prisma(lab, options) {
  const cwd = writeProject(lab, 'plain', benchPath('plain/services.js'));
  await contest(lab, options, { works: WORKS, contestants: CONTESTANTS, cwd });
}
