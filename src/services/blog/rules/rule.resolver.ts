import { Arg, Authorized, Ctx, Mutation, Query, Resolver } from 'type-graphql';
import { deleteRule, listRules, setRule } from '../../../index.js';
import type { BlogContext } from '../context.js';
import { Role } from '../generated/prisma/enums.js';
import { ValidationRule } from './rule.type.js';

@Resolver()
export class RuleResolver {
  @Query(() => [ValidationRule], { description: 'Public, so that forms can check the same rules.' })
  validationRules(@Ctx() context: BlogContext): Promise<ValidationRule[]> {
    return listRules(context);
  }

  @Authorized(Role.ADMIN)
  @Mutation(() => ValidationRule, { description: "For admins. Adds or replaces a field's rule." })
  setValidationRule(
    @Arg('input', () => ValidationRule) input: ValidationRule,
    @Ctx() context: BlogContext,
  ): Promise<ValidationRule> {
    return setRule(context, input);
  }

  @Authorized(Role.ADMIN)
  @Mutation(() => Boolean, { description: 'For admins. False if the field had no rule.' })
  deleteValidationRule(
    @Arg('field', () => String) field: string,
    @Ctx() context: BlogContext,
  ): Promise<boolean> {
    return deleteRule(context, field);
  }
}
