// The one file that knows the inside of Prisma's client. Prisma's public API cannot bind a whole
// client to a transaction, nor keep it from batching the calls of one tick.
import type { SqlDriverAdapterFactory, Transaction } from '@prisma/driver-adapter-utils';
import { sharedAdapter, type Send } from './adapter.js';
import { Channels } from './channels.js';

/** What Rowhouse needs of any generated Prisma client. */
export interface RootClient {
  $disconnect(): Promise<void>;
}

export type CreateClient = (adapter: SqlDriverAdapterFactory, omit?: object) => RootClient;

type Values = Readonly<Record<string, unknown>>;

/** One call such as `task.create(…)`, once the client's extensions have had their say. */
export interface Call {
  /** Undefined for raw SQL. */
  modelName?: string;
  action: string;
  args: unknown;
  /** The call in the words of Prisma's engine. */
  protocolQuery: { action: string; query: { arguments?: Values; selection: Values } };
}

export interface TransactionOptions {
  isolationLevel?: string;
  timeout?: number;
}

/** What a client does in place of Prisma's own batching and transactions. */
export interface Handlers {
  request(call: Call): Promise<unknown>;
  /** `client` is the one that was called, with its extensions. */
  transaction(client: object, body: unknown, options?: TransactionOptions): Promise<unknown>;
}

interface Answer {
  data?: Values;
}

/** Models go by their properties on the client. */
interface Extensions {
  getAllQueryCallbacks(model: string, action: string): unknown[];
  getAllModelExtensions(model: string): object | undefined;
  getAllClientExtensions(): object | undefined;
  getAllComputedFields(model: string): Record<string, ComputedField> | undefined;
}

interface ComputedField {
  name: string;
  needs: string[];
  compute(row: object, model: string): unknown;
}

interface Internals extends RootClient {
  _originalClient: Internals;
  _clientVersion: string;
  _extensions: Extensions;
  _globalOmit?: object;
  _engineConfig: { inlineSchema: string };
  _runtimeDataModel: { models: Record<string, { fields: { name: string; kind: string }[] }> };
  _engine: {
    transaction(action: 'start' | 'commit', headers: object, about: object): Promise<object>;
    request(query: object, options: object): Promise<Answer>;
    requestBatch(queries: object[], options: object): Promise<Answer[]>;
  };
  _requestHandler: {
    mapQueryEngineResult(call: Call, answer: Answer): unknown;
    handleRequestError(failure: Partial<Call> & { error: unknown }): never;
  };
  $extends(this: object, extension: object): object;
}

const READS = [
  'findUnique',
  'findUniqueOrThrow',
  'findFirst',
  'findFirstOrThrow',
  'findMany',
  'count',
];

// The unit of work keeps the time. This is the longest delay that a timer takes.
const NEVER = 2 ** 31 - 1;

/** Each number of rows has a plan of its own, which grows with it. */
const FEW_ROWS = 20;

/**
 * One Prisma engine for all tenants. Each call runs in a transaction of the engine's that no other
 * call has meanwhile. Routing each query by its asynchronous context instead would mix
 * tenants up, because Prisma merges concurrent `findUnique` calls of different callers.
 */
export class PrismaBinding {
  /** With `relationMode = "prisma"`, any write may become several statements. */
  readonly emulatesForeignKeys: boolean;
  readonly #root: Internals;
  /** Of all clients. V8 keeps a prototype until a full collection, and with it all that it reaches. */
  readonly #prototype: Internals;
  readonly #channels = new Channels({
    start: (transaction) => this.#start(transaction),
    end: (about) => this.#root._engine.transaction('commit', {}, about),
  });
  #starting: Transaction | undefined;
  #line: Promise<unknown> = Promise.resolve();

  constructor(createClient: CreateClient, omit?: object) {
    const adapter = sharedAdapter(() => {
      const transaction = this.#starting;
      this.#starting = undefined;
      return transaction;
    });
    this.#root = insideOf(createClient(adapter, omit));
    if (omit && this.#root._globalOmit !== omit) {
      throw new Error('The generated code does not know `omit`. Run: rowhouse generate');
    }
    this.#prototype = this.#newOrigin();
    const { inlineSchema } = this.#root._engineConfig;
    this.emulatesForeignKeys = /\brelationMode\s*=\s*"prisma"/.test(inlineSchema);
  }

  /** A real Prisma client whose calls go to `handlers`. It has the extensions of `like`. */
  client(handlers: Handlers, like: object = this.#root): object {
    const origin = this.#newOrigin();
    const own = { _originalClient: origin, _requestHandler: handlers };
    function $transaction(this: object, body: unknown, options?: TransactionOptions): unknown {
      return handlers.transaction(this, body, options);
    }
    Object.assign(origin, own, { $transaction });
    // `$extends` is what puts the models on a client. This one adds nothing else.
    const extensions = (like as Internals)._extensions;
    const parent = { _originalClient: this.#prototype, _extensions: { append: () => extensions } };
    const isReplaced = '$transaction' in (extensions.getAllClientExtensions() ?? {});
    return Object.assign(origin.$extends.call(parent, {}), own, isReplaced ? {} : { $transaction });
  }

  /** The call's statements go to `send`. */
  async run(call: Call, send: Send): Promise<unknown> {
    const { _requestHandler: handler } = this.#root;
    const query = call.protocolQuery;
    try {
      const [answer] = await (createsFew(call)
        ? this.#batch([query], send)
        : this.#one(query, send));
      if (answer instanceof Error) throw answer;
      return handler.mapQueryEngineResult(call, answer as Answer);
    } catch (error) {
      handler.handleRequestError({ ...call, error });
    }
  }

  /** `findUnique` calls as one statement. Undefined for each that was given no row. */
  async find(calls: readonly Call[], send: Send): Promise<({ value: unknown } | undefined)[]> {
    const queries = calls.map((call) => ({ ...call.protocolQuery, action: 'findUnique' }));
    const answers = await this.#batch(queries, send);
    return calls.map((call, index) => {
      const answer = answers[index];
      if (!answer?.data?.findUnique) return undefined;
      return { value: this.#root._requestHandler.mapQueryEngineResult(call, answer) };
    });
  }

  isRelation(model: string, field: string): boolean {
    const fields = this.#root._runtimeDataModel.models[model]?.fields ?? [];
    return fields.some(({ name, kind }) => name === field && kind === 'object');
  }

  /** Throws the `PrismaClientKnownRequestError` of the service's own copy of Prisma. */
  refuse(code: string, message: string): never {
    this.#root._requestHandler.handleRequestError({ error: { code, message } });
  }

  close(): Promise<void> {
    return this.#root.$disconnect();
  }

  /** What `$extends` derives a client from. */
  #newOrigin(): Internals {
    const origin = Object.create(this.#root) as Internals;
    const hidden = { $connect: undefined, $disconnect: undefined, $on: undefined };
    return Object.assign(origin, { _originalClient: origin }, hidden);
  }

  #one(query: object, send: Send): Promise<Answer[]> {
    return this.#channels.lend(send, async (about) => [
      await this.#root._engine.request(query, { interactiveTransaction: about }),
    ]);
  }

  /** A query that fails has its error in place of an answer. */
  #batch(queries: object[], send: Send): Promise<Answer[]> {
    return this.#channels.lend(send, (about) =>
      this.#root._engine.requestBatch(queries, { transaction: { kind: 'itx', options: about } }),
    );
  }

  /** Prisma does not tell the adapter who is asking, so transactions start in turn, without I/O. */
  #start(transaction: Transaction): Promise<object> {
    const started = this.#line.then(() => {
      this.#starting = transaction;
      return this.#root._engine.transaction('start', {}, { timeout: NEVER, maxWait: NEVER });
    });
    this.#line = Promise.allSettled([started]);
    return started;
  }
}

/** Prisma compiles a `createMany` anew each time, unless it comes in a batch. */
function createsFew({ protocolQuery: { action, query } }: Call): boolean {
  return action.startsWith('createMany') && [query.arguments?.data].flat().length <= FEW_ROWS;
}

/** Whether `extended` has come from `client` through `$extends`, and so has its unit of work. */
export function isExtensionOf(client: object, extended: unknown): extended is object {
  const { _originalClient: origin } = (extended ?? {}) as Partial<Internals>;
  return origin === (client as Internals)._originalClient;
}

/** Whether an extension of the client can change what a read of the model finds. */
export function interceptsReads(client: object, model: string): boolean {
  const { _extensions: extensions } = client as Internals;
  const methods = extensions.getAllModelExtensions(model) ?? {};
  return (
    Object.hasOwn(extensions.getAllClientExtensions() ?? {}, model) ||
    READS.some((read) => read in methods || extensions.getAllQueryCallbacks(model, read).length > 0)
  );
}

/** The fields of the client's result extensions, by name. */
export function computedFields(client: object, model: string): Record<string, ComputedField> {
  return (client as Internals)._extensions.getAllComputedFields(model) ?? {};
}

function insideOf(client: RootClient): Internals {
  const { _originalClient: root, _clientVersion: version } = client as Partial<Internals>;
  /* eslint-disable @typescript-eslint/unbound-method -- They are looked at, and not called. */
  const parts = [
    root?._engine?.transaction,
    root?._engine?.request,
    root?._engine?.requestBatch,
    root?._requestHandler?.mapQueryEngineResult,
    root?._requestHandler?.handleRequestError,
    root?._runtimeDataModel?.models,
    root?._engineConfig?.inlineSchema,
    root?._extensions?.getAllQueryCallbacks,
    root?._extensions?.getAllModelExtensions,
    root?._extensions?.getAllClientExtensions,
    root?._extensions?.getAllComputedFields,
  ];
  /* eslint-enable @typescript-eslint/unbound-method */
  if (root && parts.every(Boolean)) return root;
  throw new Error(
    `Rowhouse cannot work with @prisma/client ${version}. Run: npm install @prisma/client@7.10`,
  );
}
