// By its path, since bench/ has a type-graphql of its own for the peers.
import * as typeGraphql from '../../node_modules/type-graphql/build/esm/index.js';
import { database } from '../generated/wide/database.js';
import { wideResolver } from './resolver.js';

const resolvers = [wideResolver(typeGraphql)];

export default [{ name: 'wide', path: '/graphql', resolvers, database, migrations: 'migrations' }];
