import { getMetadataStorage, type ValidatorFn } from 'type-graphql';

const thrown = new WeakSet<object>();
const watched = new WeakSet<ValidatorFn>();

/** A `validateFn` whose errors `isVerdict` knows. */
export function watchValidator(validate: ValidatorFn): ValidatorFn {
  if (watched.has(validate)) return validate;
  const watching: ValidatorFn = async (...call) => {
    try {
      await validate(...call);
    } catch (error) {
      if (typeof error === 'object' && error !== null) thrown.add(error);
      throw error;
    }
  };
  watched.add(watching);
  return watching;
}

export function watchArgumentValidators(): void {
  for (const parameter of getMetadataStorage().params) {
    const argument = parameter.kind === 'custom' ? parameter.options.arg : parameter;
    if (argument && 'validateFn' in argument && argument.validateFn) {
      argument.validateFn = watchValidator(argument.validateFn);
    }
  }
}

/** What Joi, zod or a `new Error` says of an input. Not a bug, nor an error of the system or a database. */
export function isVerdict(error: unknown): error is Error {
  if (typeof error !== 'object' || error === null || !thrown.has(error)) return false;
  return !('code' in error) && /^(Error|\w*(Validation|Zod|Vali)Error)$/.test(nameOf(error));
}

function nameOf({ name = '' }: { name?: string }): string {
  return name.startsWith('Prisma') ? '' : name;
}
