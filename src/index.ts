import 'reflect-metadata';

// Services
export { defineService } from './app/service.js';
export type { Command, Service } from './app/service.js';
export type { Route } from './app/route.js';
export type { Work } from './app/work.js';
export type { Context, Credentials, Viewer } from './operation/context.js';
export { createApp } from './app/app.js';
export type { App } from './app/app.js';
export { createServer } from './http/create-server.js';
export type { Server } from './http/create-server.js';
export { RowhouseError, badInput } from './errors.js';

// GraphQL types and pages
export { PageArgs, RelayPageArgs, connectionType } from './graphql/schema/connection-types.js';
export { DateTime } from './graphql/schema/date-time.js';
export { paginate } from './loaders/page.js';
export type { Page, PageRequest, RelayPageRequest } from './loaders/page.js';

// Sign-in
export { hashPassword, verifyPassword } from './operation/passwords.js';

// Validation
export { Validate } from './rules/constraints.js';
export type { Constraints } from './rules/constraints.js';
export { deleteRule, listRules, loadValidator, setRule } from './rules/rules.js';
export type { ValidationRule, Validator } from './rules/rules.js';

// Jobs, events and the audit trail
export { defineJob } from './jobs/job.js';
export type { Job } from './jobs/job.js';
export { defineEvent, endSubscription } from './events/event.js';
export type { TenantEvent } from './events/event.js';
export { auditTrail } from './audit/trail.js';
export type { AuditEntry } from './audit/trail.js';

// For generated code
export type { ListLoader, Loader, TableLoader } from './loaders/types.js';
export type { GeneratedDatabase } from './operation/service-core.js';
