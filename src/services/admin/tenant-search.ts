import type { Directory } from '../../tenants/directory.js';
import type { TenantRecord } from '../../tenants/tenant.js';
import type { TenantFilter } from './tenant.input.js';

/** Like `Directory.page`, of the tenants that pass. It reads the process's copy, and sends no search. */
export async function searchTenants(
  directory: Directory,
  { search, status, placement, server }: TenantFilter,
  after: string,
  limit: number,
): Promise<{ tenants: TenantRecord[]; total: number }> {
  const words = fold(search ?? '').match(/\S+/g) ?? [];
  if (words.length === 0 && !status && !placement && server == null) {
    return directory.page(after, limit);
  }
  const wanted = [...new Set(words)];
  const found = (await directory.all()).filter((tenant) => {
    if (tenant.status !== (status ?? tenant.status)) return false;
    if (tenant.placement !== (placement ?? tenant.placement)) return false;
    if (tenant.server !== (server?.toLowerCase() ?? tenant.server)) return false;
    const text = fold([tenant.slug, tenant.name, ...tenant.domains].join(' '));
    return wanted.every((word) => text.includes(word));
  });
  return { tenants: found.filter(({ slug }) => slug > after).slice(0, limit), total: found.length };
}

/** Without case and accents. */
function fold(text: string): string {
  return text
    .normalize('NFKD')
    .replace(/[\u0300-\u036f]/g, '')
    .toLowerCase()
    .replaceAll('ς', 'σ');
}
