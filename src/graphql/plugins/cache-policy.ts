import type { GraphQLRequestContext } from '@apollo/server';

type Policy = GraphQLRequestContext<object>['overallCachePolicy'];
type Hint = Parameters<Policy['restrict']>[0];

/** A request's `overallCachePolicy`. Apollo Server does not export its own. */
export class CachePolicy implements Policy {
  maxAge: Hint['maxAge'];
  scope: Hint['scope'];

  restrict({ maxAge, scope }: Hint): void {
    if (maxAge !== undefined) this.maxAge = Math.min(maxAge, this.maxAge ?? maxAge);
    if (this.scope !== 'PRIVATE') this.scope = scope ?? this.scope;
  }

  replace({ maxAge = this.maxAge, scope = this.scope }: Hint): void {
    this.maxAge = maxAge;
    this.scope = scope;
  }

  policyIfCacheable(): Required<Hint> | null {
    return this.maxAge ? { maxAge: this.maxAge, scope: this.scope ?? 'PUBLIC' } : null;
  }
}
