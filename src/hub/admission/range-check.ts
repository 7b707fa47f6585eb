// Holds an epoch's time tag and its station's position to the epoch's own ranges. A satellite's range changes by up to
// 800 m a second, so a tag that is a second wrong shows as clearly as an antenna that stands a kilometre away.
import { EARTH_ROTATION_RAD_S, SPEED_OF_LIGHT_M_S } from '../../gnss/constants.js';
import { baselineEnu, norm, subtract, type Vector3 } from '../../gnss/frames.js';
import { Navigation } from '../../gnss/navigation.js';
import type { Epoch } from '../../gnss/observation.js';
import { satelliteState } from '../../gnss/orbit.js';
import { isUpperBand, SOLVED_SYSTEMS, systemOf } from '../../gnss/signals.js';
import { addSeconds, type GpsMs, MS_PER_HOUR, nominalMs, toGpsMs } from '../../gnss/time.js';
import type { WatchedNetwork } from '../../monitor/settings.js';
import { pointPosition } from '../../solver/reduction/point.js';
import { monotonicMs } from '../log.js';
import { addReport } from '../solving/navigation-window.js';
import type { OrbitReport, Orbits } from '../store/orbits.js';

/** Far more than the atmosphere and reflections together. */
const MISFIT_M: number = 100;
const FITTING_SHARE: number = 0.75;
/** Any four ranges fit some position, so it takes six to show that none fits. */
const SATELLITES: Readonly<Record<'least' | 'most', number>> = { least: 6, most: 9 };
/** Ephemerides are loaded an hour at a time, with those that lie this near. */
const REACH_MS: number = 2.5 * MS_PER_HOUR;
const HOURS_KEPT: number = 4;
/** Loading takes the main thread's time, so a backlog that needs more of it goes unchecked. */
const LOAD_EVERY_MS: number = 250;

/** `here`: the ranges fit the station's position. `elsewhere`: they fit another. `nowhere`: none, at that time. */
export type Fit = { fits: 'here' | 'nowhere' | 'unknown' } | { fits: 'elsewhere'; ecefM: Vector3 };

export class RangeCheck {
  /** By the start of the hour, the least recently used first. */
  private readonly hours: Map<GpsMs, Navigation> = new Map();
  /** Where stations were last found, if that was not at their positions. */
  private readonly found: Map<string, Vector3> = new Map();
  private loadAtMs: number = 0;

  constructor(
    private readonly orbits: Orbits,
    private readonly network: WatchedNetwork,
  ) {}

  /** Takes an ephemeris that has just been stored. */
  add(report: OrbitReport): void {
    for (const [hourMs, navigation] of this.hours)
      if (Math.abs(toGpsMs(report.ephemeris.toe) - hourMs - MS_PER_HOUR / 2) < REACH_MS)
        addReport(navigation, report, this.network);
  }

  /** A station with no position is `here` wherever its ranges fit. An `urgent` check is never left out to save time. */
  check(station: string, epoch: Epoch, markerEcefM: Vector3 | undefined, urgent: boolean): Fit {
    const navigation = this.navigationAt(nominalMs(epoch.time), urgent);
    const rays = navigation ? raysOf(epoch, navigation) : [];
    if (!navigation || rays.length < SATELLITES.least) return { fits: 'unknown' };
    if (markerEcefM && fitsAt(rays, markerEcefM)) return { fits: 'here' };
    const last = this.found.get(station);
    const ecefM = last && fitsAt(rays, last) ? last : pointPosition(epoch, navigation);
    if (!ecefM || !fitsAt(rays, ecefM)) return { fits: 'nowhere' };
    this.found.set(station, ecefM);
    return markerEcefM ? { fits: 'elsewhere', ecefM } : { fits: 'here' };
  }

  /** How far from a position an epoch's ranges put the receiver, horizontally. Good to some metres. */
  distanceM(epoch: Epoch, markerEcefM: Vector3): number | undefined {
    const navigation = this.navigationAt(nominalMs(epoch.time), true);
    const ecefM = navigation && pointPosition(epoch, navigation);
    return ecefM && Math.hypot(...baselineEnu(markerEcefM, ecefM).slice(0, 2));
  }

  private navigationAt(gpsMs: GpsMs, urgent: boolean): Navigation | undefined {
    const hourMs = Math.floor(gpsMs / MS_PER_HOUR) * MS_PER_HOUR;
    let navigation = this.hours.get(hourMs);
    if (!navigation) {
      if (!urgent && monotonicMs() < this.loadAtMs) return undefined;
      navigation = new Navigation();
      const middleMs = hourMs + MS_PER_HOUR / 2;
      for (const report of this.orbits.reports(middleMs - REACH_MS, middleMs + REACH_MS))
        addReport(navigation, report, this.network);
      this.loadAtMs = monotonicMs() + LOAD_EVERY_MS;
    }
    this.hours.delete(hourMs);
    this.hours.set(hourMs, navigation);
    for (const oldest of [...this.hours.keys()].slice(0, -HOURS_KEPT)) this.hours.delete(oldest);
    return navigation;
  }
}

/** A satellite as it sent a signal, and the pseudorange less its clock. */
interface Ray {
  ecefM: Vector3;
  rangeM: number;
}

/** Those of the one system that has enough, since each system has a clock of its own. */
function raysOf({ time, signals }: Epoch, navigation: Navigation): Ray[] {
  const gpsMs = nominalMs(time);
  for (const system of SOLVED_SYSTEMS) {
    const rays = new Map<string, Ray>();
    for (const { satellite, code, rangeM } of signals) {
      if (satellite[0] !== system || !rangeM || rays.has(satellite) || !isUpperBand(systemOf(satellite), code))
        continue;
      const ephemeris = navigation.select(satellite, gpsMs);
      if (!ephemeris) continue;
      const { ecefM, clockS } = satelliteState(ephemeris, addSeconds(time, -rangeM / SPEED_OF_LIGHT_M_S));
      rays.set(satellite, { ecefM, rangeM: rangeM + SPEED_OF_LIGHT_M_S * clockS });
      if (rays.size === SATELLITES.most) break;
    }
    if (rays.size >= SATELLITES.least) return [...rays.values()];
  }
  return [];
}

function fitsAt(rays: readonly Ray[], receiverEcefM: Vector3): boolean {
  const misfitsM = rays.map(({ ecefM, rangeM }) => {
    const rotationM =
      (EARTH_ROTATION_RAD_S * (ecefM[0] * receiverEcefM[1] - ecefM[1] * receiverEcefM[0])) / SPEED_OF_LIGHT_M_S;
    return rangeM - norm(subtract(ecefM, receiverEcefM)) - rotationM;
  });
  const clockM = misfitsM.sort((a, b) => a - b)[misfitsM.length >> 1];
  return misfitsM.filter((misfitM) => Math.abs(misfitM - clockM) < MISFIT_M).length >= FITTING_SHARE * rays.length;
}
