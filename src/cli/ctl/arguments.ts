import { NAME_PATTERN, TIME_WANTED } from '../../config/fields.js';
import { parseNumber, suggest } from '../../config/forgive.js';
import { InputError } from '../../errors.js';
import { type GpsMs, MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE, parseGpsTime } from '../../gnss/time.js';
import { MAX_LOG_LINES, SETTING_KEY_PATTERN, type SettingChanges } from '../../link/commands.js';

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^s(ec(ond)?s?)?$/, 1000],
  [/^m(in(ute)?s?)?$/, MS_PER_MINUTE],
  [/^h(ours?)?$/, MS_PER_HOUR],
  [/^d(ays?)?$/, MS_PER_DAY],
];
const LONGEST_MS: number = 366 * MS_PER_DAY;

export function durationMs(option: string, text: string): number {
  const [, amount = '', unit = ''] = /^([\d.,]+)\s*([a-z]*)$/.exec(text.trim().toLowerCase()) ?? [];
  const count = parseNumber(amount) ?? Number.NaN;
  const ms = count === 0 ? 0 : count * (UNITS.find(([pattern]) => pattern.test(unit))?.[1] ?? Number.NaN);
  if (ms <= LONGEST_MS) return Math.round(ms);
  throw new InputError(`${option}: cannot read "${text}"; give a time of up to a year, such as 90s, 15m, 12h or 7d`);
}

export function lineCount(text: string): number {
  const count = Number(text);
  if (Number.isInteger(count) && count >= 1 && count <= MAX_LOG_LINES) return count;
  throw new InputError(`--lines: give a whole number from 1 to ${MAX_LOG_LINES}`);
}

export function timeRange(from: string, to: string): { fromGpsMs: GpsMs; toGpsMs: GpsMs } {
  const [fromGpsMs, toGpsMs] = [from, to].map((text): GpsMs => {
    const gpsMs = parseGpsTime(text);
    if (gpsMs === undefined) throw new InputError(`cannot read "${text}"; give ${TIME_WANTED}`);
    return gpsMs;
  });
  if (toGpsMs <= fromGpsMs) throw new InputError(`${to} is not after ${from}; give the start, then the end`);
  return { fromGpsMs, toGpsMs };
}

/** `key=value` to set, or `key` alone to unset. A message never quotes an argument, which may be a password. */
export function settingChanges(words: readonly string[], withValues: boolean): SettingChanges {
  const changes = words.map((word, index): [string, string | null] => {
    const [key, ...value] = word.split('=');
    if (SETTING_KEY_PATTERN.test(key.trim()) && value.length > 0 === withValues) {
      return [key.trim(), withValues ? value.join('=').trim() : null];
    }
    throw new InputError(`setting ${index + 1}: give one such as receiver.intervalSeconds${withValues ? '=5' : ''}`);
  });
  return Object.fromEntries(changes);
}

/** `all`, or names with commas between them. A site that has never reported is taken only in its exact spelling. */
export function stationsOf(text: string, known: readonly string[], warn: (message: string) => void): string[] {
  const find = (typed: string): string | undefined =>
    known.find((name) => name === typed) ?? known.find((name) => name.toLowerCase() === typed.toLowerCase());
  if (text.toLowerCase() === 'all' && !find(text)) {
    if (known.length === 0) throw new InputError('no site has reported to this broker; name the stations');
    return [...known];
  }
  const stations = text.split(',').map((part) => {
    const typed = part.trim();
    if (!NAME_PATTERN.test(typed))
      throw new InputError(`"${typed}" is no station's name; give names such as MLVL,CT54, or all`);
    if (!find(typed))
      warn(
        `Warning: ${typed} has never reported to this broker${known.length > 0 ? `; ${suggest(typed, known)}` : ''}`,
      );
    return find(typed) ?? typed;
  });
  return [...new Set(stations)];
}
