import { isDeepStrictEqual } from 'node:util';
import { RAD_PER_DEG } from '../../gnss/constants.js';
import { isHealthy } from '../../gnss/ephemeris-quality.js';
import { baselineEnu, norm, type Vector3 } from '../../gnss/frames.js';
import { EPHEMERIS_REACH_MS, Navigation } from '../../gnss/navigation.js';
import { satelliteState } from '../../gnss/orbit.js';
import { fromGpsMs, type GpsMs, MS_PER_HOUR, MS_PER_MINUTE, toGpsMs } from '../../gnss/time.js';
import type { WatchedNetwork } from '../../monitor/settings.js';
import { FROM_FILE, type OrbitReport, type Orbits } from '../store/orbits.js';
import type { Store } from '../store/store.js';

/** A slow fiducial's last epoch may still be in use this long after. */
const LOOK_BACK_MS: number = MS_PER_HOUR;
/** Fiducials follow satellites from 3° below the mask, and the horizon tilts across a wide network. */
const MASK_MARGIN_DEG: number = 5;

/** Gives a stored ephemeris the votes of all who sent it. A station that has left the network counts as an inner one. */
export function addReport(navigation: Navigation, { ephemeris, origins }: OrbitReport, network: WatchedNetwork): void {
  for (const name of origins) {
    const role = network.stations.find(({ id }) => id === name)?.role ?? 'inner';
    navigation.add(ephemeris, name === FROM_FILE ? undefined : { name, role });
  }
}

/** The stored ephemerides that can serve the epoch at hand. */
export class NavigationWindow {
  readonly navigation: Navigation = new Navigation();
  private loadedBeforeMs: GpsMs = 0;

  constructor(
    private readonly orbits: Orbits,
    private readonly network: WatchedNetwork,
  ) {}

  /** Times must rise. */
  moveTo(gpsMs: GpsMs): void {
    if (gpsMs + EPHEMERIS_REACH_MS < this.loadedBeforeMs) return;
    const fromMs = Math.max(this.loadedBeforeMs, gpsMs - LOOK_BACK_MS - EPHEMERIS_REACH_MS);
    this.loadedBeforeMs = gpsMs + EPHEMERIS_REACH_MS + MS_PER_HOUR;
    this.navigation.prune(gpsMs - LOOK_BACK_MS);
    for (const report of this.orbits.reports(fromMs, this.loadedBeforeMs))
      addReport(this.navigation, report, this.network);
  }

  /** Takes one that has just been stored. */
  add(report: OrbitReport): void {
    if (toGpsMs(report.ephemeris.toe) < this.loadedBeforeMs) addReport(this.navigation, report, this.network);
  }
}

/**
 * The first time before `beforeMs` at which an ephemeris that has just been stored, or a new vote for it, changes a
 * result; to within a minute before. Most change none: they are for hours to come, or for a satellite below the mask.
 */
export function firstUseOf(
  { ephemeris, origins: [origin] }: OrbitReport,
  { orbits, observations }: Pick<Store, 'orbits' | 'observations'>,
  view: { network: WatchedNetwork; ecefM: Vector3; maskDeg: number; beforeMs: GpsMs },
): GpsMs | undefined {
  const { satellite } = ephemeris;
  const toeMs = toGpsMs(ephemeris.toe);
  const lastMs = Math.min(view.beforeMs - 1, toeMs + EPHEMERIS_REACH_MS);
  if (lastMs < toeMs - EPHEMERIS_REACH_MS) return undefined;
  const reports = orbits.of(satellite, toeMs - 2 * EPHEMERIS_REACH_MS, toeMs + 2 * EPHEMERIS_REACH_MS);
  const peers = reports.filter((report) => toGpsMs(report.ephemeris.toe) === toeMs);
  const isDisputed = peers.length > 1 || reports.some((report) => !isHealthy(report.ephemeris));
  // Two votes make an ephemeris more than hearsay, and further ones count only against a rival.
  if (!isDisputed && peers[0]?.origins.length > 2) return undefined;
  const earlierMs = reports.flatMap((report) =>
    report.origins.length > 1 || report.origins[0] === origin ? toGpsMs(report.ephemeris.toe) : [],
  );
  const fromMs = Math.max(toeMs - EPHEMERIS_REACH_MS, ...earlierMs.filter((ms) => ms < toeMs && !isDisputed));
  const firstMs = observations.firstFrom(fromMs);
  if (firstMs === undefined || firstMs > lastMs) return undefined;
  const [without, within] = [new Navigation(), new Navigation()];
  for (const report of reports) {
    addReport(within, report, view.network);
    const origins = report.origins.filter((name) => name !== origin || !isDeepStrictEqual(report.ephemeris, ephemeris));
    addReport(without, { ...report, origins }, view.network);
  }
  for (let stepMs = firstMs; stepMs < lastMs + MS_PER_MINUTE; stepMs += MS_PER_MINUTE) {
    const gpsMs = Math.min(stepMs, lastMs);
    const [before, after] = [without, within].map((each) => each.select(satellite, gpsMs));
    const used = after ?? before;
    if (!used || before === after) continue;
    const sight = baselineEnu(view.ecefM, satelliteState(used, fromGpsMs(gpsMs)).ecefM);
    const isUp = sight[2] / norm(sight) > Math.sin((view.maskDeg - MASK_MARGIN_DEG) * RAD_PER_DEG);
    if (isUp) return Math.max(firstMs, gpsMs - MS_PER_MINUTE);
  }
  return undefined;
}
