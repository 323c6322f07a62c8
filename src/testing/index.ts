import 'reflect-metadata';

export { printServiceSchema } from '../graphql/schema/build.js';
export { startTestServer } from './test-server.js';
export type { Answer, TestServer, TestTenant } from './test-server.js';
