// Judges how far a station is from its zero. Short means find a large move at once, and long ones a small move in the end.
import { dot, norm, scale, subtract, type Vector3 } from '../gnss/frames.js';
import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import { mixed } from '../solver/algebra/covariance.js';
import { type Assessed, assess } from './assessment.js';
import { type Contrast, contrastOfGroups, type Group, groupOf } from './contrast.js';
import type { Noise } from './history.js';
import { adjust, type Mean } from './mean.js';
import { middleMs } from './noise.js';
import type { Detectable, Movement } from './overview.js';
import type { AlarmRule } from './settings.js';
import { KEPT_MS, type Steps, stepCovariance, stepOf } from './steps.js';
import { TIER_MS, type Tier, type Track } from './track.js';
import type { Estimate } from './trend.js';
import {
  type Bound,
  boundsOf,
  DISPROOF_SIGMAS,
  disproves,
  disprovesAlarm,
  isStill,
  overAll,
  type Proof,
  partOf,
  passes,
  type Reading,
  readingOf,
  sdMm,
  typicalSdMm,
  UNSURE,
  type Verdict,
  valueMm,
} from './verdict.js';

/** The latest `parts` means of a tier, from the shortest to the longest. */
const VIEWS: readonly { tier: Tier; parts: number; name: string }[] = [
  { tier: 'epochs', parts: 1, name: 'epoch' },
  { tier: 'minutes', parts: 5, name: '5 min' },
  { tier: 'minutes', parts: 9, name: '9 min' },
  { tier: 'fives', parts: 3, name: '15 min' },
  { tier: 'fives', parts: 4, name: '20 min' },
  { tier: 'fives', parts: 5, name: '25 min' },
  { tier: 'fives', parts: 8, name: '40 min' },
  { tier: 'fives', parts: 12, name: 'hour' },
  { tier: 'fives', parts: 17, name: '85 min' },
  { tier: 'fives', parts: 22, name: '110 min' },
  { tier: 'hours', parts: 2, name: '2 h' },
  { tier: 'hours', parts: 6, name: '6 h' },
  { tier: 'hours', parts: 24, name: '24 h' },
];
/** A view is also compared with this many times its length before it, against which slow errors cancel. */
const BEFORE_LENGTHS: number = 4;
/** Such a step counts only if the distance from the zero has this share of the significance asked for: an error may just have ended. */
const CORROBORATION: number = 0.5;
/** A view none of whose parts reaches this share of a limit cannot pass it, and is spared its adjustment. */
const NEAR_SHARE: number = 0.8;
/**
 * A sudden step may come from a change of satellites, so the position since then must bear it out. Its own significance,
 * and twice that position's, must add up to this many times what the rule asks; to more while only an epoch can tell.
 */
const [BORNE_OUT, BORNE_OUT_AT_ONCE]: number[] = [2.2, 2.9];
/** The current position is that of the last few epochs, once they lie this many deviations from the last five minutes. */
const JUMP_SIGMAS: number = 4;
const ANY_WAY: readonly Bound[] = boundsOf({ horizontal: 1, vertical: 1 });

/** A zero that was measured has an error, and one that was given has none. */
export type Origin = { enuM: Vector3; mean?: Mean };

type Finding = Omit<Proof, 'name'> & { reading: Reading };

/** Some of the latest means, and those before them. All else is worked out when it is first needed. */
class View implements Group {
  step: Contrast | undefined;
  fromZero: Assessed | undefined;
  fromBefore: Assessed | undefined;
  private adjusted: Mean | undefined;
  /** How far its farthest parts lie from that zero. */
  private reachAcrossMm = 0;
  private reachUpMm = 0;
  private reachFromEnuM: Vector3 | undefined;

  constructor(
    readonly name: string,
    readonly lengthMs: number,
    readonly parts: readonly Mean[],
    readonly earlier: readonly Mean[],
  ) {}

  get mean(): Mean {
    this.adjusted ??= adjust(this.parts);
    return this.adjusted;
  }

  isPast(bound: Bound, zeroEnuM: Vector3): boolean {
    if (this.reachFromEnuM !== zeroEnuM) {
      this.reachFromEnuM = zeroEnuM;
      this.reachAcrossMm = this.reachUpMm = 0;
      for (const { enuM } of this.parts) {
        this.reachAcrossMm = Math.max(this.reachAcrossMm, valueMm(enuM, ANY_WAY[0], zeroEnuM));
        this.reachUpMm = Math.max(this.reachUpMm, valueMm(enuM, ANY_WAY[1], zeroEnuM));
      }
    }
    const { direction, size } = bound;
    const isHeight = direction === 'vertical' || direction === 'up';
    const reachMm = isHeight ? this.reachUpMm : this.reachAcrossMm + (direction === 'total' ? this.reachUpMm : 0);
    return reachMm > NEAR_SHARE * size && valueMm(this.mean.enuM, bound, zeroEnuM) > size;
  }
}

export class Displacement {
  private readonly latest: (View | undefined)[] = [];
  /** Each tier's count when its views were made. */
  private readonly counts: number[] = [];
  private means: View[] = [];

  constructor(
    private readonly track: Track,
    private readonly noise: Noise,
    private readonly steps: Steps,
    private readonly origin: () => Origin | undefined,
  ) {}

  /** Call when the track has gained a mean, or the noise or the zero has changed. What is kept then depends on them alone. */
  refresh(): void {
    for (let index = 1; index < VIEWS.length; index++) {
      const { tier, parts, name } = VIEWS[index];
      const [series, kept] = [this.track[tier], this.latest[index]];
      if (kept && this.counts[index] === this.track.counts[tier]) {
        kept.fromZero = kept.fromBefore = undefined;
      } else if (series.length >= parts) {
        const earlier = series.slice(-(1 + BEFORE_LENGTHS) * parts, -parts);
        this.latest[index] = new View(name, parts * TIER_MS[tier], series.slice(-parts), earlier);
        this.counts[index] = this.track.counts[tier];
      }
    }
    // Minutes are out of date once a later hour is known from a session.
    const newestMs = this.track.hours.at(-1)?.firstMs ?? 0;
    this.means = this.latest.filter(
      (view): view is View => view !== undefined && view.parts[view.parts.length - 1].lastMs >= newestMs,
    );
  }

  /**
   * An alarm needs a view that is past the limit, a change that noise cannot explain, and no shorter view that is back.
   * A view that lies mostly before `clearedMs` holds the movement that was disproved then.
   */
  raises(epoch: Mean | undefined, bounds: readonly Bound[], rule: AlarmRule, clearedMs = 0): Verdict {
    const origin = this.origin();
    if (!origin) return UNSURE;
    for (const bound of bounds) {
      const past = this.means.filter((view) => view.isPast(bound, origin.enuM));
      const isEpochPast = epoch && valueMm(epoch.enuM, bound, origin.enuM) > bound.size;
      if (!isEpochPast && past.length === 0) continue;
      const views = this.views(epoch);
      for (const view of isEpochPast ? [views[0], ...past] : past) {
        if (middleMs(view.mean) < clearedMs) continue;
        const found = this.byMeans(view, origin, bound, rule) ?? this.byStep(view, origin, bound, rule, clearedMs);
        if (!found || this.isOutdated(views, views.indexOf(view), bound, origin, bound.size)) continue;
        const { reading, ...proof } = found;
        return { says: 'over', reading, proof: { name: view.name, ...proof } };
      }
    }
    return UNSURE;
  }

  /** A float epoch, to which nothing that is learnt of fixed ones applies. */
  raisesByFloat(epoch: Mean, bounds: readonly Bound[], rule: AlarmRule): Verdict {
    const origin = this.origin();
    if (!origin) return UNSURE;
    const enu = subtract(epoch.enuM, origin.enuM);
    const covariance = mixed(epoch.epochCovarianceM2, 1, origin.mean?.epochCovarianceM2, origin.mean ? 1 : 0);
    return overAll(bounds, (bound) => {
      const reading = passes({ enu, covariance }, bound, rule.sigmas);
      const proof = { name: 'epoch', basis: 'in a float solution, against the zero', enu, firstMs: epoch.firstMs };
      return reading ? { says: 'over', reading, proof } : UNSURE;
    });
  }

  /** This reading, or the latest mean's if that proves more in the same direction. */
  larger(reading: Reading, bounds: readonly Bound[], { sigmas }: AlarmRule): Reading {
    const [origin, [view]] = [this.origin(), this.means];
    const bound = bounds.find(({ direction, limit }) => direction === reading.direction && limit === reading.limit);
    const now = origin && view && bound && passes(this.fromZero(view, origin), bound, sigmas);
    return now && now.direction === reading.direction && now.value / reading.value > 1 ? now : reading;
  }

  /** An alarm clears when means taken since it was raised disprove it, and no mean that is still current upholds it. */
  clears(bounds: readonly Bound[], rule: AlarmRule, raised: Reading, raisedMs: number): Verdict {
    const origin = this.origin();
    if (!origin) return UNSURE;
    const views = this.means;
    return overAll(bounds, (bound) => {
      const clearing = bound.size * (1 - rule.hysteresis);
      const isPast = (view: View): boolean => valueMm(view.mean.enuM, bound, origin.enuM) >= clearing;
      // Under a limit inside the noise some view is always past it. Only one that stands out from nought upholds the alarm.
      const upholds = (view: View, index: number): boolean =>
        isPast(view) &&
        passes(this.fromZero(view, origin), { ...bound, size: clearing }, DISPROOF_SIGMAS) !== undefined &&
        !this.isOutdated(views, index, bound, origin, clearing);
      if (views.some(upholds)) return UNSURE;
      for (const view of views) {
        if (view.mean.firstMs <= raisedMs) continue;
        const away = this.fromZero(view, origin);
        if ((isPast(view) && !isStill(away, bound)) || !disprovesAlarm(away, bound, raised)) continue;
        return { says: 'under', reading: readingOf(away.enu, bound, sdMm(away, bound)) };
      }
      return UNSURE;
    });
  }

  /** The change in the view of this name, for a neighbour whose alarm rests on it. */
  changeIn(name: string, sinceMs: number): Vector3 | undefined {
    const view = this.views(this.track.epochs.at(-1)).find((each) => each.name === name);
    const origin = this.origin();
    return view && origin && view.mean.lastMs >= sinceMs ? subtract(view.mean.enuM, origin.enuM) : undefined;
  }

  /** The last five minutes, or the last few epochs if the station has just jumped. */
  current(): Movement['displacement'] {
    const { epochs, minutes, open } = this.track;
    const origin = this.origin();
    if (!origin || epochs.length === 0) return undefined;
    const sinceMs = epochs[epochs.length - 1].lastMs - 5 * MS_PER_MINUTE;
    const isRecent = ({ firstMs }: Mean): boolean => firstMs > sinceMs;
    const whole = new View('', 5 * MS_PER_MINUTE, [...minutes.filter(isRecent), ...open.minutes], []);
    const few = new View(
      '',
      0,
      epochs.filter(isRecent),
      whole.parts.filter(({ lastMs }) => lastMs < epochs[0].firstMs),
    );
    const jump = few.parts.length === epochs.length ? this.fromBefore(few) : undefined;
    const hasJumped = jump && ANY_WAY.some((bound) => passes(jump, bound, JUMP_SIGMAS));
    const view = hasJumped ? few : whole;
    const { enu, covariance } = this.fromZero(view, origin);
    return { enu, covariance, gpsMs: view.mean.lastMs, firstMs: view.mean.firstMs, epochs: view.mean.epochs };
  }

  /** The smallest movement that the best view within each time would find. */
  detectable(bound: Bound, sigmas: number): Omit<Detectable, 'direction' | 'limit'> & { learning: boolean } {
    const origin = this.origin();
    const ofStep = stepCovariance(this.steps, this.noise);
    const stepSdMm = ofStep ? typicalSdMm(ofStep, bound) : Infinity;
    const found = this.views(this.track.epochs.at(-1)).flatMap((view) => {
      if (!origin) return [];
      const [away, before] = [this.fromZero(view, origin), this.fromBefore(view)];
      const sdMm = typicalSdMm(away.covariance, bound);
      const gradualMm = sigmas * Math.min(sdMm, before ? typicalSdMm(before.covariance, bound) : Infinity);
      const suddenMm = sigmas * Math.max(stepSdMm, borneOut(view) / (1 / stepSdMm + 2 / sdMm));
      // Minutes count while the station is awake; longer means count by the clock, sleep and all.
      const takesMs = view.lengthMs < 10 * MS_PER_MINUTE ? view.lengthMs : 0.9 * (view.mean.lastMs - view.mean.firstMs);
      return [{ takesMs, gradualMm, suddenMm, learning: away.learning && (before?.learning ?? true) }];
    });
    const least = (withinMs: number, size: (each: (typeof found)[number]) => number): number | undefined => {
      const sizes = found.filter(({ takesMs }) => takesMs <= withinMs).map(size);
      return sizes.length > 0 ? Math.min(...sizes) : undefined;
    };
    const [tenMinutes, hour, day] = [10 * MS_PER_MINUTE, MS_PER_HOUR, MS_PER_DAY].map((withinMs) =>
      least(withinMs, ({ takesMs, gradualMm, suddenMm }) =>
        Math.min(gradualMm, takesMs < KEPT_MS ? suddenMm : Infinity),
      ),
    );
    const learning = this.track.counts.hours < 24 || found.every((each) => each.learning);
    return { tenMinutes, hour, day, gradual: least(MS_PER_DAY, ({ gradualMm }) => gradualMm), learning };
  }

  private views(epoch: Mean | undefined): View[] {
    return epoch ? [new View(VIEWS[0].name, 0, [epoch], []), ...this.means] : this.means;
  }

  private byMeans(view: View, origin: Origin, bound: Bound, { sigmas }: AlarmRule): Finding | undefined {
    const finding = (change: Estimate, against: string): Finding | undefined => {
      const reading = passes(change, bound, sigmas);
      const basis = `in the last ${view.name}, against ${against}`;
      return reading && { reading, basis, enu: change.enu, firstMs: view.mean.firstMs };
    };
    const away = this.fromZero(view, origin);
    if (!passes(away, bound, CORROBORATION * sigmas)) return undefined;
    const found = finding(away, 'the zero');
    const before = found ? undefined : this.fromBefore(view);
    return before && dot(partOf(before.enu, bound), away.enu) > 0 ? finding(before, 'the time before') : found;
  }

  /** Only the longest view since the step may bear it out. Of many short ones, some would by chance. */
  private byStep(
    view: View,
    origin: Origin,
    bound: Bound,
    { sigmas }: AlarmRule,
    clearedMs: number,
  ): Finding | undefined {
    const step = stepOf(this.steps, this.noise);
    if (!step || step.firstMs <= Math.max(clearedMs, origin.mean?.firstMs ?? 0)) return undefined;
    const since = this.means.findLast(({ parts }) => parts[0].firstMs >= step.firstMs);
    const reading = view.lengthMs === (since?.lengthMs ?? 0) ? passes(step, bound, sigmas) : undefined;
    if (!reading?.sd) return undefined;
    const part = partOf(step.enu, { ...bound, direction: reading.direction ?? bound.direction });
    const along: Bound = { ...bound, towards: scale(part, 1 / norm(part)) };
    const [away, sizeMm] = [this.fromZero(view, origin), Math.abs(reading.value)];
    const stayedMm = valueMm(away.enu, along);
    if (stayedMm < sizeMm / 2 || sizeMm / reading.sd + (2 * stayedMm) / sdMm(away, along) < borneOut(view) * sigmas)
      return undefined;
    const minutes = Math.max(1, Math.round((view.mean.lastMs - step.firstMs) / MS_PER_MINUTE));
    return {
      reading,
      basis: `in a sudden step, which has lasted ${minutes} min`,
      enu: step.enu,
      firstMs: step.firstMs,
    };
  }

  /** Whether a shorter and so newer view shows that the station is back below `size`. */
  private isOutdated(views: readonly View[], index: number, bound: Bound, origin: Origin, size: number): boolean {
    const held = valueMm(views[index].mean.enuM, bound, origin.enuM);
    return views.slice(0, index).some((shorter) => {
      if (valueMm(shorter.mean.enuM, bound, origin.enuM) >= size) return false;
      return disproves(this.fromZero(shorter, origin), bound, held);
    });
  }

  private fromZero(view: View, { enuM, mean }: Origin): Assessed {
    if (!view.fromZero) {
      const contrast = mean ? contrastOfGroups([groupOf([mean]), view], [-1, 1]) : contrastOfGroups([view], [1]);
      const shorterMs = Math.min(view.lengthMs, mean ? mean.lastMs - mean.firstMs : Infinity);
      view.fromZero = assess(this.noise, { ...contrast, enu: subtract(view.mean.enuM, enuM) }, shorterMs);
    }
    return view.fromZero;
  }

  private fromBefore(view: View): Assessed | undefined {
    if (view.earlier.length < Math.max(3, view.parts.length / 2)) return undefined;
    view.step ??= contrastOfGroups([groupOf(view.earlier), view], [-1, 1]);
    view.fromBefore ??= assess(this.noise, view.step, view.lengthMs);
    return view.fromBefore;
  }
}

function borneOut({ lengthMs }: View): number {
  return lengthMs > 0 ? BORNE_OUT : BORNE_OUT_AT_ONCE;
}
