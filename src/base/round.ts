/** Halves go away from zero. It moves the point in the decimal text, since multiplying would make 1.005 less. */
export function round(value: number, places: number): number {
  const shifted = (number: number, by: number): number => {
    const [digits, exponent] = number.toExponential().split('e');
    return Number(`${digits}e${Number(exponent) + by}`);
  };
  const whole = Math.trunc(places);
  const scaled = Number.isFinite(value) ? shifted(Math.abs(value), whole) : value;
  return Number.isFinite(scaled)
    ? Math.sign(value) * shifted(Math.round(scaled), -whole) + 0
    : value;
}
