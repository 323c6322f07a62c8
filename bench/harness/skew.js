/** A function that gives items by Zipf's law: the nth a nth as often as the first. Always in one order. */
export function skewed(items) {
  let total = 0;
  const bounds = items.map((_, index) => (total += 1 / (index + 1)));
  let state = 1;
  return () => {
    state = (state * 48271) % 2147483647;
    const point = (state / 2147483647) * total;
    let [low, high] = [0, items.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (point <= bounds[middle]) high = middle;
      else low = middle + 1;
    }
    return items[low];
  };
}
