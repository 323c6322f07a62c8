import 'reflect-metadata';
import * as typeGraphql from 'type-graphql';
import { PrismaClient } from '../generated/wide/prisma/client.js';
import { serve } from '../peers/stock/serve.js';
import { wideResolver } from './resolver.js';

await serve({ PrismaClient, resolvers: [wideResolver(typeGraphql)], createLoaders: () => ({}) });
