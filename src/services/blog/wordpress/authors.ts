import { nameKey } from '../keys.js';
import { USER_FIELDS } from '../users/user.input.js';
import type { AuthorEntry, PostEntry } from './entries.js';
import type { Step } from './step.js';
import { quote } from './values.js';

/** The user for posts whose own author cannot be one. */
const STAND_IN = 'unknown-author';

/** Adds the authors who are no users yet. They have no password, and so cannot sign in. */
export async function importAuthors(step: Step, authors: readonly AuthorEntry[]): Promise<void> {
  const { context, warnings, problemOf, problemOfName } = step;
  const users = await Promise.all(authors.map(({ userName }) => idOf(step, userName)));
  const data = authors.flatMap(({ userName, ...details }, index) => {
    if (users[index]) return [];
    const author = `Author ${quote(userName)}`;
    const refused = problemOfName(USER_FIELDS.userName, userName);
    if (refused) {
      warnings.add(`${author} was skipped: the user name ${refused}.`);
      return [];
    }
    for (const field of ['email', 'firstName', 'lastName'] as const) {
      const problem = details[field] && problemOf(USER_FIELDS[field], details[field]);
      if (!problem) continue;
      warnings.add(`${author} has no ${field} here: it ${problem}.`);
      details[field] = undefined;
    }
    return { ...details, userName, nameKey: nameKey(userName) };
  });
  if (data.length > 0) await context.prisma.user.createMany({ data, skipDuplicates: true });
}

/** Each post's author, made a user if the export did not list them. Undefined if it can have none. */
export async function authorsOf(
  step: Step,
  posts: readonly PostEntry[],
): Promise<(number | undefined)[]> {
  const { warnings, problemOfName } = step;
  const listed = await Promise.all(posts.map(({ author }) => idOf(step, author)));
  const names = posts.map((post, index) => {
    const { author } = post;
    if (listed[index]) return author;
    const problem = problemOfName(USER_FIELDS.userName, author);
    const whose = author ? `is by ${quote(author)}` : 'names no author';
    if (!problem) warnings.changed(post, `${whose}, who is not a listed author and was added`);
    else if (!author) warnings.changed(post, `${whose}, and goes to "${STAND_IN}"`);
    else warnings.changed(post, `${whose}, a name that ${problem}, and goes to "${STAND_IN}"`);
    return problem ? STAND_IN : author;
  });
  const missing = new Set(names.filter((_, index) => !listed[index]));
  await importAuthors(
    step,
    [...missing].map((userName) => ({ userName })),
  );
  return Promise.all(names.map((name) => idOf(step, name)));
}

async function idOf({ context }: Step, userName: string): Promise<number | undefined> {
  return (await context.loaders.user.byNameKey.load(nameKey(userName)))?.id;
}
