import { RAD_PER_DEG } from '../../gnss/constants.js';
import type { Ephemeris } from '../../gnss/ephemeris.js';
import { baselineEnu, norm, type Vector3 } from '../../gnss/frames.js';
import { EPHEMERIS_REACH_MS, Navigation } from '../../gnss/navigation.js';
import { satelliteState } from '../../gnss/orbit.js';
import { fromGpsMs, type GpsMs, MS_PER_HOUR, MS_PER_MINUTE, toGpsMs } from '../../gnss/time.js';
import type { Observations } from '../store/observations.js';

/** A slow fiducial's last epoch may still be in use this long after. */
const LOOK_BACK_MS: number = MS_PER_HOUR;
/** Fiducials follow satellites from 3° below the mask, and the horizon tilts across a wide network. */
const MASK_MARGIN_DEG: number = 5;

/** The stored ephemerides that can serve the epoch at hand. */
export class NavigationWindow {
  readonly navigation: Navigation = new Navigation();
  private loadedBeforeMs: GpsMs = 0;

  constructor(private readonly observations: Observations) {}

  moveTo(gpsMs: GpsMs): void {
    if (gpsMs + EPHEMERIS_REACH_MS < this.loadedBeforeMs) return;
    const fromMs = Math.max(this.loadedBeforeMs, gpsMs - LOOK_BACK_MS - EPHEMERIS_REACH_MS);
    this.loadedBeforeMs = gpsMs + EPHEMERIS_REACH_MS + MS_PER_HOUR;
    this.navigation.prune(gpsMs - LOOK_BACK_MS);
    for (const ephemeris of this.observations.ephemerides(fromMs, this.loadedBeforeMs)) this.navigation.add(ephemeris);
  }

  /** Takes one that has just been stored. */
  add(ephemeris: Ephemeris): void {
    if (toGpsMs(ephemeris.toe) < this.loadedBeforeMs) this.navigation.add(ephemeris);
  }
}

/**
 * The first time in a range at which an ephemeris that has just been stored changes a result, to within a minute before.
 * Most change none: they are for hours to come, or for a satellite that is still below the mask.
 */
export function firstUseOf(
  ephemeris: Ephemeris,
  observations: Observations,
  view: { ecefM: Vector3; maskDeg: number; beforeMs: GpsMs },
): GpsMs | undefined {
  const toeMs = toGpsMs(ephemeris.toe);
  const lastMs = Math.min(view.beforeMs - 1, toeMs + EPHEMERIS_REACH_MS);
  const rivals = observations.ephemeridesAround(ephemeris.satellite, toeMs, 2 * EPHEMERIS_REACH_MS);
  const earlierMs = rivals.map(({ toe }) => toGpsMs(toe)).filter((ms) => ms < toeMs);
  const firstMs = observations.firstFrom(Math.max(toeMs - EPHEMERIS_REACH_MS, ...earlierMs));
  if (firstMs === undefined || firstMs > lastMs) return undefined;
  const [without, within] = [new Navigation(), new Navigation()];
  for (const other of rivals) {
    within.add(other);
    const isSame = toGpsMs(other.toe) === toeMs && other.issue === ephemeris.issue && other.health === ephemeris.health;
    if (!isSame) without.add(other);
  }
  for (let stepMs = firstMs; stepMs < lastMs + MS_PER_MINUTE; stepMs += MS_PER_MINUTE) {
    const gpsMs = Math.min(stepMs, lastMs);
    const [before, after] = [without, within].map((each) => each.select(ephemeris.satellite, gpsMs));
    const used = after ?? before;
    if (!used || before === after) continue;
    const sight = baselineEnu(view.ecefM, satelliteState(used, fromGpsMs(gpsMs)).ecefM);
    const isUp = sight[2] / norm(sight) > Math.sin((view.maskDeg - MASK_MARGIN_DEG) * RAD_PER_DEG);
    if (isUp) return Math.max(firstMs, gpsMs - MS_PER_MINUTE);
  }
  return undefined;
}
