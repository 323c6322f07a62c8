import { refuseQuery } from './adapter.js';
import { computedFields, interceptsReads, isExtensionOf, type PrismaBinding } from './binding.js';

export type ExtendPrisma = (client: object) => unknown;

/**
 * Each operation extends its own client, since extensions hold on to the client that they were given:
 * a soft delete calls its `update`. A client kept from an earlier call would be another tenant's.
 */
export function extend(client: object, extendPrisma: ExtendPrisma | undefined): object {
  if (!extendPrisma) return client;
  const extended = extendPrisma(client);
  if (isExtensionOf(client, extended)) return extended;
  throw new TypeError(
    'extendPrisma must return client.$extends(…) of the client that it is given, at each call.',
  );
}

/** What the extensions do to each model, learnt from a client that reaches no database. */
export function inspectExtensions(
  binding: PrismaBinding,
  extendPrisma: ExtendPrisma,
): (model: { property: string }) => {
  interceptsReads: boolean;
  computed: { name: string; needs: string[] }[];
} {
  const probe = (): object =>
    extend(binding.client({ request: refuseQuery, transaction: refuseQuery }), extendPrisma);
  // The second call shows at the start whether the first one's client has been kept.
  probe();
  const client = probe();
  return ({ property }) => ({
    interceptsReads: interceptsReads(client, property),
    computed: Object.values(computedFields(client, property)),
  });
}

export function computeField(client: object, model: string, field: string, row: object): unknown {
  const computed = computedFields(client, model)[field];
  if (computed) return computed.compute(row, model);
  throw new TypeError(
    `extendPrisma must add the same extensions at each call, but ${model}.${field} is gone.`,
  );
}
