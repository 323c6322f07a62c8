/** What the server tells the playground's page. */
export interface Setup {
  service: string;
  path: string;
  /** One tab each. */
  examples: readonly string[];
  /** Null for the admin service, which has none. `more` counts those that are left out. */
  tenants: { slugs: readonly string[]; more: number } | null;
  signIn: { user: string; mutation: string; tenants: readonly string[] } | null;
  /** By a subscription's field. */
  triggers: Readonly<Record<string, { label: string; mutation: string }>>;
}
