// By its path, since bench/ has a type-graphql of its own for the peers.
import * as typeGraphql from '../../node_modules/type-graphql/build/esm/index.js';
import { blog } from '../../dist/services/blog/service.js';
import { plainResolvers } from './resolvers.js';

const { name, path, database, migrations } = blog;

export default [{ name, path, database, migrations, resolvers: plainResolvers(typeGraphql) }];
