// The position that counts as no movement. It serves from its fifth minute, and improves as more minutes come.
import { subtract } from '../gnss/frames.js';
import { type GpsMs, MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import { assess } from './assessment.js';
import { contrastOfGroups, type Group } from './contrast.js';
import type { Noise } from './history.js';
import { adjust, type Mean, merge } from './mean.js';
import { withOffsets, withoutOffsets } from './offsets.js';
import type { ZeroRecord } from './records.js';
import type { OffsetEvent, ZeroSetting } from './settings.js';
import { type Bound, boundsOf, sdMm, valueMm } from './verdict.js';

/** Plain data, with the station's events taken out. */
export interface Zero {
  setting: ZeroRecord['setting'];
  mean?: Mean;
  settled: boolean;
  /** Until it is settled: all that has been gathered, whether the mean holds it or not, and the minutes of the next part. */
  parts: Mean[];
  open: Mean[];
  minutes: number;
}

export const FIRST_MINUTES: number = 5;
/** The default zero is settled after a day, once it has had this many minutes. */
const LEAST_MINUTES: number = 30;
/** A change of position ends the zero a little sooner than it would raise an alarm: a shorter zero costs little. */
const MOVED_SIGMAS: number = 4.5;
/** The newest parts wait before they count, or the zero would follow a slide that cannot yet be told from noise. */
const HELD_BACK_SHARE: number = 0.6;
const MOST_HELD_BACK_MS: number = 3 * MS_PER_HOUR;
const ANY_WAY: readonly Bound[] = boundsOf({ horizontal: 1, vertical: 1 });

export function newZero({ fromMs, durationMs }: ZeroSetting): Zero {
  return { setting: { fromMs, durationMs }, settled: false, parts: [], open: [], minutes: 0 };
}

/** Version 1 gathered its default zero for five minutes. Such a zero stays under today's default. */
export function suits({ fromMs, durationMs }: Zero['setting'], wanted: ZeroSetting): boolean {
  const wasDefault = wanted.durationMs === undefined && durationMs === FIRST_MINUTES * MS_PER_MINUTE;
  return !wanted.enuM && fromMs === wanted.fromMs && (durationMs === wanted.durationMs || wasDefault);
}

export function zeroRecord({ mean, setting, settled }: Zero, events: readonly OffsetEvent[]): ZeroRecord | undefined {
  return mean && { ...withOffsets(mean, events), setting, settled };
}

export function zeroOfRecord({ setting, settled, ...measured }: ZeroRecord, events: readonly OffsetEvent[]): Zero {
  const mean = withoutOffsets(measured, events);
  const minutes = Math.ceil((mean.lastMs - mean.firstMs) / MS_PER_MINUTE);
  return { setting, mean, settled, parts: settled ? [] : [mean], open: [], minutes };
}

/** Takes a minute, or a session of an hour that had none. `movedMs` is the start of a movement for which an alarm stands. */
export function addToZero(zero: Zero, minute: Mean, noise: Noise, movedMs?: GpsMs): void {
  const { fromMs = 0, durationMs } = zero.setting;
  const gatheredToMs = (zero.open.at(-1) ?? zero.parts.at(-1))?.lastMs ?? 0;
  if (zero.settled || minute.firstMs < fromMs || minute.firstMs <= gatheredToMs) return;
  const minutes = Math.max(1, Math.round((minute.lastMs - minute.firstMs) / MS_PER_MINUTE));
  zero.open.push(minute);
  zero.minutes += minutes;
  const isLast =
    durationMs === undefined
      ? zero.minutes >= LEAST_MINUTES && minute.lastMs - (zero.parts[0] ?? minute).firstMs >= MS_PER_DAY - MS_PER_MINUTE
      : zero.minutes * MS_PER_MINUTE >= durationMs;
  if (!isLast && minutes < FIRST_MINUTES && zero.open.length < partMinutes(zero.minutes)) return;
  zero.parts.push(adjust(zero.open));
  zero.open = [];
  if (durationMs === undefined) {
    const heldBackMs = isLast
      ? 0
      : Math.min(HELD_BACK_SHARE * (minute.lastMs - zero.parts[0].firstMs), MOST_HELD_BACK_MS);
    const untilMs = Math.min(movedMs ?? Infinity, minute.lastMs - heldBackMs);
    zero.mean = adjust(whileStill(zero.parts, noise).filter(({ lastMs }, index) => index === 0 || lastMs <= untilMs));
  } else {
    zero.mean = merge(zero.parts);
    zero.parts = [zero.mean];
  }
  if (isLast) Object.assign(zero, { settled: true, parts: [] });
}

/** Parts lengthen as the zero grows, so that a day has about forty. */
function partMinutes(gathered: number): number {
  if (gathered <= 60) return FIRST_MINUTES;
  return gathered <= 240 ? 15 : 60;
}

/** The first parts, up to where the station moved. It is worked out anew each time, so a jump that came back ends nothing. */
function whileStill(parts: readonly Mean[], noise: Noise): readonly Mean[] {
  let still = parts;
  while (still.length > 1) {
    const { count, sigmas } = clearestChange(still, noise);
    if (sigmas < MOVED_SIGMAS) break;
    still = still.slice(0, count);
  }
  return still;
}

/** Where the parts before differ most from those after, and by how many deviations. */
function clearestChange(parts: readonly Mean[], noise: Noise): { count: number; sigmas: number } {
  const runningMeans = (list: readonly Mean[]): Mean[] => {
    const means = [list[0]];
    for (const part of list.slice(1)) means.push(merge([means[means.length - 1], part]));
    return means;
  };
  const [heads, tails] = [runningMeans(parts), runningMeans(parts.toReversed()).reverse()];
  let best = { count: parts.length, sigmas: 0 };
  for (const bound of ANY_WAY) {
    // Least squares finds the place, and the station's noise then judges it.
    const scores = heads.slice(0, -1).map((head, index) => {
      const tail = tails[index + 1];
      return (
        (valueMm(subtract(tail.enuM, head.enuM), bound) ** 2 * head.epochs * tail.epochs) / (head.epochs + tail.epochs)
      );
    });
    const count = 1 + scores.indexOf(Math.max(...scores));
    const sides = [parts.slice(0, count), parts.slice(count)].map(
      (side): Group => ({ parts: side, mean: adjust(side) }),
    );
    const shorterMs = Math.min(...sides.map(({ mean }) => mean.lastMs - mean.firstMs));
    const change = assess(noise, contrastOfGroups(sides, [-1, 1]), shorterMs);
    const sigmas = valueMm(change.enu, bound) / sdMm(change, bound);
    if (sigmas > best.sigmas) best = { count, sigmas };
  }
  return best;
}
