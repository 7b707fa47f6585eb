import { z } from 'zod';
import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import { parseNumber } from './forgive.js';

const UNITS_MS: readonly (readonly [RegExp, number])[] = [
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, MS_PER_MINUTE],
  [/^(h|hrs?|hours?)$/, MS_PER_HOUR],
  [/^(d|days?)$/, MS_PER_DAY],
];

/** `90s`, `10 min`, `1,5 h` or `2 days` in milliseconds. Only nought needs no unit. */
export function parseDuration(text: string): number | undefined {
  const [, amount = '', unit] = /^([\d.,]{1,20})\s*([a-z]*)$/.exec(text.trim().toLowerCase()) ?? [];
  const count = parseNumber(amount);
  if (count === 0 && unit === '') return 0;
  const unitMs = UNITS_MS.find(([pattern]) => pattern.test(unit))?.[1];
  return count === undefined || unitMs === undefined ? undefined : Math.round(count * unitMs);
}

/** A length of time from `least` to `most`, in milliseconds. */
export function duration(least: string, most: string): z.ZodType<number, string> {
  return z.string({ error: 'must be a length of time, such as 30min' }).transform((text, context): number => {
    const ms = parseDuration(text);
    if (ms === undefined) {
      context.addIssue(`cannot read "${text.slice(0, 40)}"; give a number and a unit, such as 90s, 30min, 6h or 2d`);
    } else if (ms < Number(parseDuration(least)) || ms > Number(parseDuration(most))) {
      context.addIssue(`must be from ${least} to ${most}`);
    }
    return ms ?? z.NEVER;
  });
}
