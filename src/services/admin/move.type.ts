import { Field, Float, ID, InputType, ObjectType, registerEnumType } from 'type-graphql';
import { DateTime } from '../../graphql/schema/date-time.js';
import type { Placement } from '../../tenants/tenant.js';
import { MOVE_STEPS } from '../../tenants/transfer/move.js';
import { PlacementEnum } from './tenant.type.js';

const MoveState = {
  RUNNING: 'RUNNING',
  DONE: 'DONE',
  FAILED: 'FAILED',
  INTERRUPTED: 'INTERRUPTED',
} as const;
registerEnumType(MoveState, {
  name: 'MoveState',
  description: 'How a move stands.',
  valuesConfig: {
    FAILED: { description: 'Refused or given up. `error` says why.' },
    INTERRUPTED: { description: 'Its process has given no sign for 30 seconds. Start it again.' },
  },
});

const MoveStep = Object.fromEntries(MOVE_STEPS.map((name) => [name, name]));
registerEnumType(MoveStep, {
  name: 'MoveStep',
  description: 'BUILD, COPY, VERIFY, SWITCH and TIDY, in this order. Writes wait during SWITCH.',
});

@ObjectType({ description: 'A move that `startMove` has begun.' })
export class Move {
  @Field(() => ID, { description: 'Each start has a new one.' })
  id!: string;

  @Field(() => String, { description: 'The server that it leads to.' })
  server!: string;

  @Field(() => PlacementEnum, { description: 'The placement that it leads to.' })
  placement!: Placement;

  @Field(() => MoveState, { description: 'Whether it has ended, and how.' })
  state!: keyof typeof MoveState;

  @Field(() => MoveStep, { description: 'The last step that it has begun.' })
  step!: string;

  @Field(() => Float, { description: 'An estimate from 0 to 1, for the database being copied.' })
  copied!: number;

  @Field(() => String, { nullable: true, description: 'Why it has failed, in one or more lines.' })
  error!: string | null;

  @Field(() => [String], { description: 'A sentence for each thing that was not carried.' })
  leftBehind!: string[];

  @Field(() => DateTime, { description: 'When it began.' })
  startedAt!: Date;

  @Field(() => DateTime, { description: 'When it ended, or last gave a sign.' })
  updatedAt!: Date;
}

@InputType({ description: "Where a tenant is to go. Its present place abandons a move's remains." })
export class MoveInput {
  @Field(() => String, { nullable: true, description: 'The default is its present server.' })
  server?: string | null;

  @Field(() => PlacementEnum, { nullable: true, description: 'The default is its present one.' })
  placement?: Placement | null;

  @Field(() => Boolean, {
    nullable: true,
    description: 'Accepts the loss of the objects that a refused move has named.',
  })
  leaveBehind?: boolean | null;
}
