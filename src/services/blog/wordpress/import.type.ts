import { Field, Float, ID, Int, ObjectType, registerEnumType } from 'type-graphql';
import type { ImportJobRow } from '../generated/database.js';
import { ImportState } from '../generated/prisma/enums.js';

registerEnumType(ImportState, {
  name: 'ImportState',
  description: 'How far an import has come.',
  valuesConfig: {
    QUEUED: { description: 'The file is accepted, and waits for a worker.' },
    RUNNING: { description: 'Some of it is imported.' },
    DONE: { description: 'Each post is imported, or counted as skipped.' },
    FAILED: { description: 'It stopped. The posts imported until then stay.' },
  },
});

@ObjectType({ description: 'What an import left out, by kind.' })
export class ImportSkips {
  @Field(() => Int, { description: 'Posts that had been imported before.' })
  duplicatePosts!: number;

  @Field(() => Int, { description: 'Posts that break a limit or a rule. Warnings name them.' })
  invalidPosts!: number;

  @Field(() => Int, { description: "Posts in WordPress's trash." })
  trashedPosts!: number;

  @Field(() => Int, { description: 'Static pages.' })
  pages!: number;

  @Field(() => Int, { description: 'Images and other uploaded files.' })
  attachments!: number;

  @Field(() => Int, { description: 'Menu entries, and items of any other type.' })
  otherItems!: number;

  @Field(() => Int, { description: 'Comments and pingbacks. They are not among `itemsSkipped`.' })
  comments!: number;

  @Field(() => Int, { description: 'Different categories. They are not among `itemsSkipped`.' })
  categories!: number;
}

@ObjectType({ description: 'The import of one WordPress export.' })
export class ImportJob {
  @Field(() => ID, { description: 'As `POST /import/wordpress` gave it.' })
  id!: string;

  @Field(() => ImportState, { description: 'How far it has come.' })
  state!: ImportState;

  @Field(() => Float, { description: 'From 0 to 1.' })
  progress!: number;

  @Field(() => Int, { description: 'The posts added so far, drafts included.' })
  postsImported!: number;

  @Field(() => Int, { description: "The file's items that are not imported. See `skipped`." })
  itemsSkipped!: number;

  @Field(() => ImportSkips, { description: 'What is not imported, by kind.' })
  skipped!: ImportSkips;

  @Field(() => [String], {
    description: 'What was changed or skipped. If there is too much, the last says how much more.',
  })
  warnings!: string[];

  @Field(() => String, { nullable: true, description: 'Why it failed, if it has.' })
  error!: string | null;
}

export function hasEnded({ state }: { state: ImportState }): boolean {
  return state === 'DONE' || state === 'FAILED';
}

export function reportOf(job: ImportJobRow): ImportJob {
  const { state, postsImported, warningsLeftOut, error, comments, categories } = job;
  const { duplicatePosts, invalidPosts, trashedPosts, pages, attachments, otherItems } = job;
  const items = { duplicatePosts, invalidPosts, trashedPosts, pages, attachments, otherItems };
  const more = warningsLeftOut > 0 ? [`Further warnings left out: ${warningsLeftOut}.`] : [];
  return {
    id: String(job.id),
    state,
    progress: state === 'DONE' ? 1 : job.batchesDone / Math.max(1, job.batchCount),
    postsImported,
    itemsSkipped: Object.values(items).reduce((sum, count) => sum + count),
    skipped: { ...items, comments, categories },
    warnings: [...job.warnings, ...more],
    error,
  };
}
