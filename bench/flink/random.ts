/** Gives a function that draws whole numbers from 0 up to a limit, the same ones every time. */
export function seededBelow(): (limit: number) => number {
  let state = 1;
  return (limit) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % limit;
  };
}
