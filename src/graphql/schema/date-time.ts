import { GraphQLScalarType } from 'graphql';
import { GraphQLDateTimeISO } from 'graphql-scalars';
import { isoText } from '../../time.js';

/** The scalar `DateTime`. type-graphql's own is named `DateTimeISO`. */
export const DateTime = new GraphQLScalarType<Date, string>({
  ...GraphQLDateTimeISO.toConfig(),
  name: 'DateTime',
  description: 'An instant in ISO 8601, in UTC, such as 2026-12-21T09:30:00.000Z.',
  serialize: (value) =>
    value instanceof Date && !Number.isNaN(value.getTime())
      ? isoText(value)
      : GraphQLDateTimeISO.serialize(value),
  extensions: {},
});
