import type { Operation } from './operation.js';

/** Adds what the service's `extendContext` returns. A getter among it stays lazy. */
export async function extendContext({ service, context }: Operation): Promise<void> {
  const members: unknown = await service.definition.extendContext?.(context);
  if (members == null || members === context) return;
  const refuse = (problem: string): Error =>
    new Error(`The \`extendContext\` of the service "${service.name}" ${problem}.`);
  const prototype: unknown = Object.getPrototypeOf(members);
  if (prototype && Object.getPrototypeOf(prototype)) {
    throw refuse('must return a plain object, since only its own members join the context');
  }
  const descriptors = Object.getOwnPropertyDescriptors(members);
  for (const name of Object.keys(descriptors)) {
    // `{ ...context, more }` hands some of them back as they are.
    const same =
      Object.hasOwn(context, name) && Reflect.get(context, name) === Reflect.get(members, name);
    if (name in context && !same) {
      throw refuse(`returns "${name}", which the context has already. Give it another name`);
    }
  }
  Object.defineProperties(context, descriptors);
}
