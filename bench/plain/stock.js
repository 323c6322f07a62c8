import 'reflect-metadata';
import * as typeGraphql from 'type-graphql';
import { PrismaClient } from '../generated/stock/prisma/client.js';
import { serve } from '../peers/stock/serve.js';
import { plainResolvers } from './resolvers.js';

await serve({ PrismaClient, resolvers: plainResolvers(typeGraphql), createLoaders: () => ({}) });
