/** A seeded source of whole numbers below a limit (Lehmer's generator). */
export function seededRandom(seed) {
  let state = ((seed * 2654435761) % 2147483646) + 1;
  return (limit) => {
    state = (state * 48271) % 2147483647;
    return Math.floor((state / 2147483647) * limit);
  };
}
