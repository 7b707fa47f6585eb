// Names the satellites that are tracked but have no usable orbit, and the records that are passed over.
import { dot, norm, subtract } from '../../gnss/frames.js';
import type { Navigation } from '../../gnss/navigation.js';
import { satelliteState } from '../../gnss/orbit.js';
import { type SatelliteId, SYSTEM_NAMES, systemOf } from '../../gnss/signals.js';
import { formatGpsTime, fromGpsMs, type GpsMs, MS_PER_HOUR, MS_PER_MINUTE } from '../../gnss/time.js';
import { distanceText, isNews, listed, type Told } from './notices.js';
import { type CheckedOrbits, recordText, type Witness } from './orbits.js';

type Lack = 'missing' | 'stale';
type Gap = [satellite: SatelliteId, { lack: Lack; sinceMs: GpsMs }];

export interface OrbitGaps {
  dueMs: GpsMs;
  /** Since when each tracked satellite has lacked an orbit. */
  open: Map<SatelliteId, { lack: Lack; sinceMs: GpsMs }>;
  /** Gaps wait here to be told together, at most once an hour. */
  untold: Gap[];
  lastToldMs: GpsMs;
  /** The systems that have had an orbit. */
  served: Set<string>;
  /** Since when a station's "unhealthy" has been overruled. */
  overruled: Map<SatelliteId, GpsMs>;
  told: Told;
}

const LOOK_EVERY_MS: number = MS_PER_MINUTE;
/** A receiver tracks a rising satellite for some minutes before it can read its message. */
const GRACE_MS: number = 10 * MS_PER_MINUTE;
/** The first station to hear a true "unhealthy" is alone until the others' next message. */
const UNHEALTHY_GRACE_MS: number = 2 * MS_PER_MINUTE;

export function newOrbitGaps(): OrbitGaps {
  return {
    dueMs: 0,
    open: new Map(),
    untold: [],
    lastToldMs: 0,
    served: new Set(),
    overruled: new Map(),
    told: new Map(),
  };
}

export class OrbitWatch {
  constructor(
    private readonly navigation: Navigation,
    private readonly orbits: CheckedOrbits,
    private readonly state: OrbitGaps,
    private readonly sinMask: number,
  ) {}

  /** Returns warnings. */
  look(witnesses: readonly Witness[], gpsMs: GpsMs): string[] {
    const { state } = this;
    if (gpsMs < state.dueMs || witnesses.length === 0) return [];
    state.dueMs = gpsMs + LOOK_EVERY_MS;
    const heard = new Set<SatelliteId>();
    for (const { epoch } of witnesses) for (const { satellite } of epoch.satellites) heard.add(satellite);
    const tracked = [...heard].sort();
    const warnings: string[] = [];
    const open: OrbitGaps['open'] = new Map();
    for (const satellite of tracked) {
      const lack = this.lackOf(satellite, witnesses[0], gpsMs);
      if (lack) open.set(satellite, { lack, sinceMs: state.open.get(satellite)?.sinceMs ?? gpsMs });
      else state.served.add(satellite[0]);
      warnings.push(...this.disputes(satellite, gpsMs));
    }
    state.open = open;
    warnings.push(...this.overruled(tracked, gpsMs));
    for (const [satellite, gap] of open) {
      if (gap.lack === 'missing' && gpsMs - gap.sinceMs < GRACE_MS) continue;
      const system = satellite[0];
      if (gap.lack === 'stale' || state.served.has(system)) {
        if (isNews(state.told, `${gap.lack} ${satellite}`, gpsMs)) state.untold.push([satellite, gap]);
      } else if (isNews(state.told, `missing ${system}`, gpsMs)) {
        const names = listed([...open.keys()].filter((other) => other[0] === system));
        warnings.push(
          `there are no ephemerides for ${SYSTEM_NAMES[systemOf(system)]}, so it is left out (${names}); give its navigation file, or leave ${system} out of "systems"`,
        );
      }
    }
    if (state.untold.length > 0 && gpsMs - state.lastToldMs >= MS_PER_HOUR) {
      warnings.push(...this.untold());
      Object.assign(state, { untold: [], lastToldMs: gpsMs });
    }
    return warnings;
  }

  /** Warnings of the gaps that are waiting to be told. */
  untold(): string[] {
    return lackWarnings(this.state.untold);
  }

  /** The tracked satellites that have no orbit now. */
  lacking(): SatelliteId[] {
    return [...this.state.open.keys()];
  }

  private lackOf(satellite: SatelliteId, { place }: Witness, gpsMs: GpsMs): Lack | undefined {
    const ranking = this.navigation.ranking(satellite, gpsMs);
    if (ranking?.unhealthy) return undefined;
    if (!ranking?.candidates.length) return 'missing';
    if (ranking.candidates.some((candidate) => this.orbits.isCurrent(candidate, gpsMs))) return undefined;
    const sight = subtract(satelliteState(ranking.candidates[0].ephemeris, fromGpsMs(gpsMs)).ecefM, place.antennaEcefM);
    return dot(sight, place.frame.up) / norm(sight) >= this.sinMask ? 'stale' : undefined;
  }

  private disputes(satellite: SatelliteId, gpsMs: GpsMs): string[] {
    for (const candidate of this.navigation.ranking(satellite, gpsMs)?.candidates ?? []) {
      const opponent = this.orbits.opponentOf(candidate);
      if (!opponent || this.orbits.isRejected(candidate) || !this.orbits.isCurrent(candidate, gpsMs)) continue;
      if (!isNews(this.state.told, `disputed ${satellite}`, gpsMs)) break;
      const gap = distanceText(opponent.gapM);
      return [
        opponent.support > 0
          ? `${recordText(candidate)} is ${gap} from the satellite's other records, and is left out`
          : `${recordText(candidate)} is ${gap} from another record of it; ${satellite} is left out until the observations show which is right`,
      ];
    }
    return [];
  }

  private overruled(satellites: readonly SatelliteId[], gpsMs: GpsMs): string[] {
    const since = new Map<SatelliteId, GpsMs>();
    const byStation = new Map<string, SatelliteId[]>();
    for (const satellite of satellites) {
      for (const station of this.navigation.ranking(satellite, gpsMs)?.overruled ?? []) {
        const sinceMs = this.state.overruled.get(satellite) ?? gpsMs;
        since.set(satellite, sinceMs);
        if (gpsMs - sinceMs >= UNHEALTHY_GRACE_MS)
          byStation.set(station, [...(byStation.get(station) ?? []), satellite]);
      }
    }
    this.state.overruled = since;
    return [...byStation]
      .filter(([station]) => isNews(this.state.told, `overruled ${station}`, gpsMs))
      .map(
        ([station, some]) =>
          `${station} alone says that ${listed(some)} ${some.length > 1 ? 'are' : 'is'} unhealthy; the others' ephemerides hold`,
      );
  }
}

function lackWarnings(gaps: readonly Gap[]): string[] {
  return (['missing', 'stale'] as const).flatMap((lack) => {
    const some = gaps.filter(([, gap]) => gap.lack === lack);
    if (some.length === 0) return [];
    const [has, is] = some.length === 1 ? ['has', 'is'] : ['have', 'are'];
    const what = lack === 'missing' ? 'no ephemeris' : 'no ephemeris of the right hours';
    const since = formatGpsTime(Math.min(...some.map(([, { sinceMs }]) => sinceMs)));
    return `${listed(some.map(([satellite]) => satellite))} ${has} ${what} for part of the time from ${since} GPS on, and ${is} left out of that part; give a navigation file that covers the period, or have a station send ephemerides`;
  });
}
