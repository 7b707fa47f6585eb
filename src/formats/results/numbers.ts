const POWERS: readonly number[] = Array.from({ length: 10 }, (_, decimals) => 10 ** decimals);

/** As `toFixed`, for 1 to 9 decimals, but several times as fast and never `-0.0000`. */
export function fixed(value: number, decimals: number): string {
  const unit = POWERS[decimals];
  const steps = Math.round(Math.abs(value) * unit);
  if (!(steps < 2 ** 53)) return value.toFixed(decimals);
  const whole = Math.floor(steps / unit);
  return `${value < 0 && steps > 0 ? '-' : ''}${whole}.${String(steps - whole * unit + unit).slice(1)}`;
}

/** For JSON, which prints every digit that a number has. */
export function rounded(value: number, decimals: number): number {
  return Math.round(value * POWERS[decimals]) / POWERS[decimals] + 0;
}
