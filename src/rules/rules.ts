import { isObjectType, type GraphQLSchema } from 'graphql';
import { badInput, quoted, type FieldError } from '../errors.js';
import type { Context } from '../operation/context.js';
import { Operation } from '../operation/operation.js';
import { violations, type Constraints } from './constraints.js';
import { allWithin, inputsOfField } from './inputs.js';

/** A tenant's own constraints on one field, on top of the service's. */
export interface ValidationRule {
  field: string;
  required: boolean;
  minLength?: number | null;
  maxLength?: number | null;
  oneOf?: readonly string[] | null;
}

/** What is wrong with a value, by the service's constraints and by the tenant's rule. */
export type Validator = (constraints: Constraints, value: unknown) => string[];

const COLUMNS = `field, required, min_length AS "minLength", max_length AS "maxLength",
  one_of AS "oneOf"`;
const CHOICES: Constraints = { maxItems: 1000, maxLength: 300 };

export async function listRules(context: Context): Promise<ValidationRule[]> {
  const text = `SELECT ${COLUMNS} FROM rowhouse.validation_rule ORDER BY field COLLATE "C"`;
  return (await Operation.of(context).work.read<ValidationRule>({ text, prepare: true })).rows;
}

/** Adds or replaces a rule. One that loosens a limit, or that nothing could satisfy, is refused. */
export async function setRule(context: Context, rule: ValidationRule): Promise<ValidationRule> {
  const { service, work } = Operation.of(context);
  const open = openFields(service.graphql);
  const builtIn = open.get(rule.field);
  if (!builtIn) {
    const message = `is ${quoted(rule.field)}, but rules go with: ${[...open.keys()].sort().join(', ')}`;
    throw badInput({ field: 'field', message });
  }
  const flaws = flawsOf(rule, builtIn);
  if (flaws.length > 0) throw badInput(...flaws);

  const { rows } = await work.savepoints.inTurn(() =>
    work.execute<ValidationRule>({
      text: `INSERT INTO rowhouse.validation_rule VALUES ($1, $2, $3, $4, $5) ON CONFLICT (field)
      DO UPDATE SET required = $2, min_length = $3, max_length = $4, one_of = $5 RETURNING ${COLUMNS}`,
      values: [rule.field, rule.required, rule.minLength, rule.maxLength, rule.oneOf],
    }),
  );
  return rows[0] as ValidationRule;
}

/** Resolves to whether there was such a rule. */
export async function deleteRule(context: Context, field: string): Promise<boolean> {
  const text = 'DELETE FROM rowhouse.validation_rule WHERE field = $1';
  const { work } = Operation.of(context);
  const { rowCount } = await work.savepoints.inTurn(() => work.execute({ text, values: [field] }));
  return rowCount === 1;
}

/** Reads the tenant's rules, for values that do not come through GraphQL. */
export async function loadValidator(context: Context): Promise<Validator> {
  const rules = await listRules(context);
  return (constraints, value) => {
    const rule = rules.find(({ field }) => field === constraints.rule);
    return violations(rule ? tightened(constraints, rule) : constraints, value);
  };
}

// A later release may have tighter limits than those that the rule was checked against.
function tightened(builtIn: Constraints, rule: ValidationRule): Constraints {
  const maxLength = Math.min(builtIn.maxLength ?? Infinity, rule.maxLength ?? Infinity);
  const allowed = (choice: string): boolean => builtIn.oneOf?.includes(choice) ?? true;
  return {
    ...builtIn,
    required: builtIn.required === true || rule.required,
    minLength: Math.max(builtIn.minLength ?? 0, rule.minLength ?? 0),
    maxLength: maxLength === Infinity ? null : maxLength,
    oneOf: rule.oneOf?.filter(allowed) ?? builtIn.oneOf,
  };
}

function flawsOf(rule: ValidationRule, builtIn: Constraints): FieldError[] {
  const merged = tightened(builtIn, rule);
  const least = builtIn.minLength ?? 0;
  const most = builtIn.maxLength ?? builtIn.maxBytes ?? Infinity;
  const flaws: FieldError[] = [];
  const checkRange = (field: 'minLength' | 'maxLength', from: number, to: number): void => {
    const length = rule[field];
    if (length == null || (length >= from && length <= to)) return;
    flaws.push({ field, message: `must be from ${from}${to < Infinity ? ` to ${to}` : ' up'}` });
  };
  checkRange('maxLength', Math.max(least, merged.required ? 1 : 0), most);
  checkRange('minLength', least, Math.min(most, Math.max(least, rule.maxLength ?? most)));
  flaws.push(...violations(CHOICES, rule.oneOf).map((message) => ({ field: 'oneOf', message })));

  const possible = merged.oneOf?.some((choice) => violations(merged, choice).length === 0) ?? true;
  if (flaws.length > 0 || possible) return flaws;
  return [{ field: 'oneOf', message: 'must leave a value that meets the other limits' }];
}

function openFields(schema: GraphQLSchema): Map<string, Constraints> {
  const types = Object.values(schema.getTypeMap()).filter(isObjectType);
  const inputs = types.flatMap((type) => Object.values(type.getFields())).flatMap(inputsOfField);
  const open = new Map<string, Constraints>();
  for (const { constraints } of allWithin(inputs)) {
    if (constraints?.rule) open.set(constraints.rule, constraints);
  }
  return open;
}
