import type { Setup } from '../playground-setup.js';
import { post, type HeaderValues } from './requests.js';

/** What the bar is set to. It is kept across reloads, and tokens are not: they would expire. */
export interface Choice {
  tenant: string;
  signedIn: boolean;
}

/** The headers that a choice stands for. It signs in to each demo tenant once. */
export class Session {
  readonly #tokens = new Map<string, Promise<string>>();

  constructor(private readonly setup: Setup) {}

  /** What was typed into the editor for headers comes first. */
  async headers(choice: Choice, typed: HeaderValues = {}): Promise<HeaderValues> {
    const headers = Object.fromEntries(new Headers(typed));
    if (choice.tenant) headers['x-tenant'] ??= choice.tenant;
    const tenant = headers['x-tenant'] ?? '';
    if (choice.signedIn && this.isDemo(tenant)) {
      headers.authorization ??= `Bearer ${await this.token(tenant)}`;
    }
    return headers;
  }

  isDemo(tenant: string): boolean {
    return this.setup.signIn?.tenants.includes(tenant) ?? false;
  }

  token(tenant: string): Promise<string> {
    let token = this.#tokens.get(tenant);
    if (!token) {
      this.#tokens.set(tenant, (token = this.#signIn(tenant)));
      token.catch(() => this.#tokens.delete(tenant));
    }
    return token;
  }

  signOut(): void {
    this.#tokens.clear();
  }

  async #signIn(tenant: string): Promise<string> {
    const query = this.setup.signIn?.mutation ?? '';
    const { data, errors } = await post(this.setup.path, { query }, { 'x-tenant': tenant });
    const token = tokenIn(data);
    if (token) return token;
    const reason = errors?.[0]?.message ?? 'The reply has no field "token".';
    throw new Error(`The demo's sign-in has failed. ${reason}`);
  }
}

function tokenIn(value: unknown): string | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if ('token' in value && typeof value.token === 'string') return value.token;
  return Object.values(value).map(tokenIn).find(Boolean);
}
