import { joinCohort } from '../src/cohort.js';

test('small members take their steps in turn, large ones go alone, and all keep their order', async () => {
  const steps = [];
  async function member(name, rows) {
    await new Promise((resolve) => joinCohort(resolve, rows));
    steps.push(`${name}1`);
    await null;
    steps.push(`${name}2`);
  }
  await Promise.all([member('a', 1), member('b', 1), member('c', 500), member('d', 0)]);
  await member('e', 1);
  expect(steps.join(' ')).toBe('a1 b1 a2 b2 c1 c2 d1 d2 e1 e2');
});
