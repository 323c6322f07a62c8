/** Where this run puts new tenants. `jest.config.js` has a project for each placement. */
export const PLACEMENT = globalThis.ROWHOUSE_TEST_PLACEMENT;
export const inSchemas = PLACEMENT === 'SCHEMA';
