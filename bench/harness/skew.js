/** A function that gives items by Zipf's law: the nth a nth as often as the first. Always in one order. */
export function skewed(items) {
  let total = 0;
  const bounds = items.map((_, index) => (total += 1 / (index + 1)));
  let state = 1;
  return () => {
    state = (state * 48271) % 2147483647;
    const point = (state / 2147483647) * total;
    return items[bounds.findIndex((bound) => point <= bound)];
  };
}
