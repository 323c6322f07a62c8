/** With these settings a value has one text, and a text one meaning, whatever the server or the role has set. */
export const VALUE_FORMATS = {
  TimeZone: 'UTC',
  DateStyle: 'ISO',
  IntervalStyle: 'postgres',
  // Any value above 0 gives the shortest text that is exact.
  extra_float_digits: '1',
  bytea_output: 'hex',
  lc_monetary: 'C',
  xmloption: 'content',
  array_nulls: 'on',
  standard_conforming_strings: 'on',
};

/** The statements that give a transaction those settings, and some of its own. */
export function setFormats(more: Record<string, string>): string {
  return Object.entries({ ...VALUE_FORMATS, ...more })
    .map(([name, value]) => `SET LOCAL ${name} = '${value}'`)
    .join('; ');
}
