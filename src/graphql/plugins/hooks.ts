import type { GraphQLRequestContext, GraphQLRequestListener } from '@apollo/server';
import type { GraphQLRequestExecutionListener, GraphQLResponse } from '@apollo/server';
import { GraphQLError } from 'graphql';
import type { Context } from '../../operation/context.js';
import type { Intercept } from '../engine/run-steps.js';
import { InvalidRequest, restate } from '../invalid-request.js';
import type { Plugin } from '../options.js';
import { fieldHooks } from './fields.js';

export type RequestContext = {
  -readonly [Key in keyof GraphQLRequestContext<Context>]: GraphQLRequestContext<Context>[Key];
};

type Notice =
  'didResolveSource' | 'didResolveOperation' | 'didEncounterErrors' | 'willSendResponse';
type End = ((failure?: never) => Promise<void>) | void;

/** The request hooks of a list of plugins, each called in the order and the way of Apollo Server. */
export class Hooks {
  #listeners: GraphQLRequestListener<Context>[] = [];
  #executing: GraphQLRequestExecutionListener<Context>[] = [];
  #over = false;

  constructor(
    private readonly plugins: readonly Plugin[],
    readonly context: RequestContext,
  ) {}

  /** Whether one of the plugins may answer in place of the resolvers, as a cache does. */
  get mayAnswer(): boolean {
    return this.#listeners.some((listener) => listener.responseForOperation !== undefined);
  }

  async requestDidStart(): Promise<void> {
    const started = await all(this.plugins, (plugin) => plugin.requestDidStart?.(this.context));
    if (!this.#over) this.#listeners = started;
  }

  async tell(notice: Notice, listeners = this.#listeners): Promise<void> {
    await all(listeners, (listener) => listener[notice]?.(this.context as never));
  }

  /** Runs `step` between a hook and the function that this returns. */
  async around<T>(hook: 'parsingDidStart' | 'validationDidStart', step: () => T): Promise<T> {
    const ends = await all(this.#listeners, (listener): Promise<End> | undefined =>
      listener[hook]?.(this.context as never),
    );
    let failure: readonly Error[] | undefined;
    try {
      return step();
    } catch (error) {
      failure = error instanceof InvalidRequest ? error.errors : [error as Error];
      throw error;
    } finally {
      const told = hook === 'parsingDidStart' ? failure?.[0] : failure;
      for (const end of ends.reverse()) await all([end], (call) => call(told as never));
    }
  }

  async responseForOperation(): Promise<GraphQLResponse | undefined> {
    for (const listener of this.#listeners) {
      const [response] = await all([listener], (one) =>
        one.responseForOperation?.(this.context as never),
      );
      if (response) return response;
    }
    return undefined;
  }

  async executionDidStart(): Promise<Intercept | undefined> {
    const started = await all(this.#listeners, (listener) =>
      listener.executionDidStart?.(this.context as never),
    );
    return fieldHooks((this.#executing = started.reverse()), () => this.#over);
  }

  /** The last hooks. After a timeout an earlier one may still be running, and none follows it. */
  async end(errors: readonly GraphQLError[] | undefined, respond: () => void): Promise<void> {
    const listeners = this.#listeners;
    this.#listeners = [];
    this.#over = true;
    if (errors) {
      this.context.errors = errors;
      await this.tell('didEncounterErrors', listeners);
    }
    respond();
    await all(this.#executing, (listener) => listener.executionDidEnd?.());
    await this.tell('willSendResponse', listeners);
  }
}

/** Calls a hook of each at once, and gives what they return. */
async function all<One, Result>(
  owners: readonly One[],
  call: (owner: One) => Promise<Result | null | void> | undefined,
): Promise<Result[]> {
  try {
    const results = await Promise.all(owners.map(async (owner) => call(owner)));
    return results.filter((result) => result != null);
  } catch (error) {
    if (!(error instanceof GraphQLError)) throw error;
    // A plugin's GraphQLError is meant for the client, with a code or without.
    const http = { status: 500, ...(error.extensions.http as object | undefined) };
    const { message, nodes, extensions, originalError = error } = error;
    const told = { code: 'INTERNAL_SERVER_ERROR', ...extensions, http };
    throw restate({ message, nodes, originalError }, told);
  }
}
