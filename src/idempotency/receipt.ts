import { stripIgnoredCharacters, type ExecutionResult } from 'graphql';
import { RowhouseError } from '../errors.js';
import { tooComplex } from '../graphql/cost/outline.js';
import type { Mutation } from '../operation/feature.js';
import type { Operation } from '../operation/operation.js';
import { digest, type Seal } from './seal.js';
import { valuesOf, type Sender } from './sender.js';
import type { Address, Row } from './table.js';

/** What a row holds under its seal. */
interface Contents {
  request: string;
  name: string | null;
  headers: { names: string[]; digest: string };
  data: ExecutionResult['data'];
  /** Such as the cookie of a sign-in. */
  responseHeaders: [string, string][] | undefined;
}

/** A replay reads it back as hexadecimal text, within an operation's limit on reading. */
const MAX_BYTES = 16 * 2 ** 20;

/** The same for the same operation and variables, however they were spaced, ordered and sent. */
export function requestDigest({ request, report }: Mutation): string {
  const query = stripIgnoredCharacters(request.query);
  // The report has the name even if the request left it out, but cut short.
  const name = request.operationName ?? report.name;
  return digest([query, name, request.variables ?? {}]).toString('base64');
}

/** One caller's use of one key: where its row is, what goes into it, and who may have that back. */
export class Receipt {
  readonly address: Address;
  readonly #place: unknown;

  constructor(
    private readonly seal: Seal,
    private readonly operation: Operation,
    private readonly use: { key: string; request: string; sender: Sender },
  ) {
    const { key, sender } = use;
    const { tenant, service } = operation;
    // The id depends neither on the secret nor, in a tenant's own database, on the tenant. So a new
    // secret and a restored copy still find the row, and do not write again.
    const scope = [service.name, service.definition.shared ? tenant.id : null];
    const id = digest([scope, key, sender.account]);
    this.address = { id, signIn: seal.mark([scope, key, sender.signIn]) };
    // A copy cannot open it, though: the reply may hold a token for the original.
    this.#place = [tenant.id, id.toString('hex')];
  }

  rowFor({ data }: ExecutionResult): Row {
    const { request, sender } = this.use;
    const names = sender.consulted();
    const headers = { names, digest: this.#digestOf(names) };
    const responseHeaders = this.operation.responseHeaders && [...this.operation.responseHeaders];
    const contents: Contents = { request, name: sender.name, headers, data, responseHeaders };
    const sealed = this.seal.close(JSON.stringify(contents), this.#place);
    if (sealed.length <= MAX_BYTES) return { ...this.address, sealed };
    throw tooComplex(`returns more than the ${MAX_BYTES / 2 ** 20} MiB that are kept with a key`);
  }

  /** The stored reply, whose headers become the operation's. Throws unless it is surely this caller's, and to this request. */
  replyIn(rows: readonly Row[]): ExecutionResult {
    const { request, sender } = this.use;
    const row = rows.find(({ id }) => id.equals(this.address.id));
    if (!row) throw otherSignIn();
    const text = row.sealed && this.seal.open(row.sealed, this.#place);
    if (!text) {
      throw reused(
        'before the server got a new secret or the tenant was restored, so its reply cannot be read. ' +
          'Look at what was stored before you send the request with a new key',
      );
    }
    const stored = JSON.parse(text) as Contents;
    const sameViewer = sender.identified && stored.name === sender.name;
    if (!sameViewer && !row.signIn.equals(this.address.signIn)) throw otherSignIn();
    if (stored.headers.digest !== this.#digestOf(stored.headers.names)) throw otherSignIn();
    if (stored.request !== request) throw reused('for another request. Give each its own key');
    if (stored.responseHeaders) {
      this.operation.responseHeaders = new Headers(stored.responseHeaders);
    }
    return { data: stored.data };
  }

  #digestOf(names: string[]): string {
    return digest(valuesOf(this.use.sender.headers, names)).toString('base64');
  }
}

function otherSignIn(): RowhouseError {
  return reused(
    'under another sign-in, which may or may not be yours. ' +
      'Look at what was stored before you send the request with a new key',
  );
}

function reused(how: string): RowhouseError {
  return new RowhouseError('IDEMPOTENCY_KEY_REUSED', `This idempotency key was used ${how}.`);
}
