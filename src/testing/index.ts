import 'reflect-metadata';

export { printServiceSchema } from '../operation/schema.js';
export { startTestServer } from './test-server.js';
export type { Answer, TestServer, TestTenant } from './test-server.js';
