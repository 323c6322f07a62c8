import type { Context } from '../operation/context.js';
import type { HostedService } from '../operation/hosted-service.js';
import type { ServiceCore } from '../operation/service-core.js';

export interface JobDefinition<C extends Context = Context, Payload = unknown> {
  /** Stored with each job, so it must not change while any are waiting. */
  name: string;
  /** Its writes commit together with the job's completion. */
  run(context: C, payload: Payload): Promise<unknown>;
  /** Runs in a unit of work of its own, once the last attempt has thrown. */
  onFailure?(context: C, payload: Payload, error: unknown): Promise<unknown>;
  /** The default is 5. The pause between two starts at a second or two, and doubles. */
  attempts?: number;
  /** For one attempt. The default is 30 seconds. */
  timeoutMs?: number;
}

export type ServiceWithJobs = HostedService<ServiceCore & { jobs?: readonly JobDefinition[] }>;

export function jobOf(service: ServiceWithJobs, name: string): JobDefinition {
  const job = findJob(service, name);
  if (!job) throw new Error(unlisted(service, name));
  return job;
}

export function findJob({ definition }: ServiceWithJobs, name: string): JobDefinition | undefined {
  return definition.jobs?.find((candidate) => candidate.name === name);
}

export function unlisted(service: ServiceWithJobs, name: string): string {
  return `The service "${service.name}" does not list "${name}" in its jobs.`;
}
