import { loadValidator, type Constraints } from '../../../index.js';
import type { BlogContext } from '../context.js';
import type { ImportJobRow } from '../generated/database.js';
import { nameKey } from '../keys.js';
import { Warnings } from './warnings.js';

/** What the parts of one step of an import share. */
export interface Step {
  context: BlogContext;
  jobId: number;
  warnings: Warnings;
  /** What is wrong with a value, by the built-in limits and the tenant's rules. */
  problemOf: (constraints: Constraints, value: string | undefined) => string | undefined;
  /** The same for the name of a tag or a user, which must also fit into an index. */
  problemOfName: (constraints: Constraints, name: string) => string | undefined;
}

const MAX_KEY_BYTES = 2000;
const MAX_PROBLEM_LENGTH = 120;

export async function beginStep(context: BlogContext, job: ImportJobRow): Promise<Step> {
  const validate = await loadValidator(context);
  const problemOf: Step['problemOf'] = (constraints, value) => {
    const [problem] = validate(constraints, value);
    // A rule can list a thousand values.
    return problem && problem.length > MAX_PROBLEM_LENGTH ? 'must be an allowed value' : problem;
  };
  return {
    context,
    jobId: job.id,
    warnings: new Warnings(job.warnings),
    problemOf,
    problemOfName: (constraints, name) =>
      problemOf(constraints, name) ?? (fitsIndex(name) ? undefined : 'is too long'),
  };
}

function fitsIndex(name: string): boolean {
  return Buffer.byteLength(nameKey(name)) <= MAX_KEY_BYTES;
}
