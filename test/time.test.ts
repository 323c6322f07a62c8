import fc from 'fast-check';
import { isoText } from '../src/time.js';

test('a date has the text that toISOString gives it', () => {
  const usual = { min: new Date('0990-01-01Z'), max: new Date('+010010-01-01T00:00Z') };
  const dates = fc.oneof(...[{}, usual].map((range) => fc.date({ ...range, noInvalidDate: true })));
  const property = fc.property(dates, (date) => expect(isoText(date)).toBe(date.toISOString()));
  fc.assert(property, { seed: 17, numRuns: 2000 });
});
