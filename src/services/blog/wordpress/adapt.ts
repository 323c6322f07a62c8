import type { PostStatus } from '../generated/prisma/enums.js';
import { nameKey } from '../keys.js';
import { MAX_TAGS, POST_FIELDS } from '../posts/post.input.js';
import { slugify } from '../slugs.js';
import { TAG_NAME } from '../tags/tag.input.js';
import type { NewTag } from '../tags/tags.js';
import type { PostEntry } from './entries.js';
import type { Step } from './step.js';
import { cut, quote } from './values.js';

/** A post as this blog can hold it. */
export interface NewPost {
  entry: PostEntry;
  title: string;
  content: string;
  status: PostStatus;
  /** The one to try first. */
  slug: string;
  tags: NewTag[];
}

const UNTITLED = 'Untitled';
const NOT_PUBLIC = new Map([
  ['pending', 'was pending review'],
  ['private', 'was private'],
  ['future', 'was scheduled'],
  ['protected', 'had a password'],
]);

/** Fits a post to the limits and the tenant's rules, or skips it. Each change gets a warning. */
export function adapt(step: Step, entry: PostEntry): NewPost | undefined {
  const { warnings, problemOf } = step;
  const { content } = entry;
  const title = titleOf(step, entry.title);
  const mayPublish = entry.status === 'publish' && !problemOf(POST_FIELDS.status, 'PUBLISHED');
  const status = mayPublish ? 'PUBLISHED' : 'DRAFT';
  if (content === null) {
    warnings.skipped(entry, `its content must have at most ${POST_FIELDS.content.maxBytes} bytes`);
    return undefined;
  }
  const fields = { title, content, status } as const;
  for (const field of ['title', 'content', 'status'] as const) {
    const problem = problemOf(POST_FIELDS[field], fields[field]);
    if (!problem) continue;
    warnings.skipped(entry, `its ${field} ${problem}`);
    return undefined;
  }

  if (!entry.title) warnings.changed(entry, `has no title, and is called "${UNTITLED}"`);
  else if (title !== entry.title) warnings.changed(entry, 'has too long a title, which was cut');
  if (!mayPublish && entry.status !== 'draft') {
    const past = NOT_PUBLIC.get(entry.status) ?? `had the status ${quote(entry.status)}`;
    warnings.changed(entry, `${past}, and is a draft`);
  }
  if (!entry.date) warnings.changed(entry, 'has no valid date, and has that of the import');
  if (entry.lostMarkup) warnings.changed(entry, 'has markup outside CDATA. Only its text was kept');
  const slug = usableSlug(step, entry.slug) ?? slugify(entry.slug || title, 'post');
  return { entry, ...fields, slug, tags: tagsOf(step, entry) };
}

function titleOf({ problemOf }: Step, title: string): string {
  const { maxLength } = POST_FIELDS.title;
  if (problemOf({ maxLength }, title)) return `${cut(title, maxLength - 1)}…`;
  return title || UNTITLED;
}

function usableSlug({ problemOf }: Step, slug: string): string | undefined {
  return problemOf(POST_FIELDS.slug, slug) ? undefined : slug;
}

function tagsOf(step: Step, entry: PostEntry): NewTag[] {
  const { warnings, problemOfName } = step;
  const tags = new Map<string, NewTag>();
  for (const { name, slug } of entry.tags) {
    const problem = problemOfName(TAG_NAME, name);
    const key = nameKey(name);
    if (problem) warnings.changed(entry, `lost the tag ${quote(name)}, which ${problem}`);
    else if (!tags.get(key)?.slug) tags.set(key, { name, slug: usableSlug(step, slug) });
  }
  if (tags.size > MAX_TAGS) warnings.changed(entry, `keeps only its first ${MAX_TAGS} tags`);
  return [...tags.values()].slice(0, MAX_TAGS);
}
