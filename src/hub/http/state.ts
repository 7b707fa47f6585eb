import { rounded } from '../../formats/results/numbers.js';
import { RAD_PER_DEG } from '../../gnss/constants.js';
import { ecefToGeodetic, type Vector3 } from '../../gnss/frames.js';
import type { Health } from '../../link/health.js';
import type { Overview } from '../../monitor/monitor.js';
import { fromZero } from '../../monitor/offsets.js';
import { applies, type Level } from '../../monitor/settings.js';
import type { Role } from '../../solver/network.js';
import {
  type EnuJson,
  enuJson,
  type Instant,
  instant,
  type PositionJson,
  positionJson,
  type SolutionJson,
  solutionJson,
  type VelocityJson,
  velocityJson,
} from './json.js';
import type { HubStatus, HubView, StationView } from './view.js';

export interface StatusJson {
  network: string;
  reference: string;
  latest?: Instant;
  ageS: number;
  intervalS?: number;
  /** Results older than this are stale. */
  staleAfterS: number;
  stale: boolean;
  live: boolean;
  problems: string[];
  rules: { name: string; kind: string; level: Level }[];
  sky: { satellite: string; azimuthDeg: number; elevationDeg: number; disturbed: boolean }[];
}

export interface StationJson {
  id: string;
  role: Role;
  reference: boolean;
  epochsStored: number;
  position?: { xyz: Vector3; latitudeDeg: number; longitudeDeg: number; heightM: number };
  lastEpoch?: Instant;
  stale: boolean;
  health?: Health;
  solution?: SolutionJson;
  zero?: EnuJson;
  displacement?: Instant & PositionJson & { correlationEastNorth: number };
  velocity?: VelocityJson;
  fiducial?: { present: boolean; fixedSatellites: number; moved?: EnuJson };
  /** The names of the rules that are raised. */
  alarms: string[];
}

/** The hub at one moment. */
export interface Snapshot {
  status: HubStatus;
  stations: StationView[];
  overview: Overview;
}

export async function snapshotOf(view: HubView): Promise<Snapshot> {
  const [status, stations, overview] = await Promise.all([view.status(), view.stations(), view.overview()]);
  return { status, stations, overview };
}

/** Three epochs missed, and time for a slow link. */
function staleAfterS({ intervalMs = 30_000 }: HubStatus): number {
  return 3 * (intervalMs / 1000) + 10;
}

export function isStale(status: HubStatus): boolean {
  return !status.latest || !status.live || status.ageS > staleAfterS(status);
}

export function statusJson(view: HubView, status: HubStatus): StatusJson {
  const { latest, ageS, intervalMs, live, problems } = status;
  return {
    network: view.name,
    reference: view.reference,
    latest: latest && instant(latest.gpsMs),
    ageS: rounded(ageS, 1),
    intervalS: intervalMs && intervalMs / 1000,
    staleAfterS: staleAfterS(status),
    stale: isStale(status),
    live,
    problems,
    rules: view.settings.alarms.map(({ name, condition, level }) => ({ name, kind: condition.kind, level })),
    sky: (latest?.sky ?? []).map(({ satellite, azimuthRad, elevationRad, disturbed }) => ({
      satellite,
      azimuthDeg: rounded((azimuthRad / RAD_PER_DEG + 360) % 360, 1),
      elevationDeg: rounded(elevationRad / RAD_PER_DEG, 1),
      disturbed,
    })),
  };
}

function placeJson(markerEcefM: Vector3): StationJson['position'] {
  const { latitudeRad, longitudeRad, heightM } = ecefToGeodetic(markerEcefM);
  return {
    xyz: [rounded(markerEcefM[0], 4), rounded(markerEcefM[1], 4), rounded(markerEcefM[2], 4)],
    latitudeDeg: rounded(latitudeRad / RAD_PER_DEG, 9),
    longitudeDeg: rounded(longitudeRad / RAD_PER_DEG, 9),
    heightM: rounded(heightM, 4),
  };
}

/** A station is stale when the hub is, or when its own results lag the network's. */
function isStationStale(view: HubView, status: HubStatus, station: StationView): boolean {
  if (!status.latest || isStale(status)) return true;
  if (status.latest.fiducials.some((each) => each.station === station.id && each.present)) return false;
  const lastMs = applies('displacement', station, view.reference) ? station.solution?.gpsMs : station.lastEpochMs;
  return lastMs === undefined || status.latest.gpsMs - lastMs > 1000 * staleAfterS(status);
}

/** Whether any station that can move has a position of the present. */
export function hasLiveResults(view: HubView, { status, stations }: Snapshot): boolean {
  const solved = stations.filter((station) => applies('displacement', station, view.reference));
  if (solved.length === 0) return !isStale(status);
  return solved.some((station) => station.solution?.position && !isStationStale(view, status, station));
}

export function stationsJson(view: HubView, { status, stations, overview }: Snapshot): StationJson[] {
  const raised = overview.alarms.filter(({ state }) => state === 'raised');
  return stations.map((station): StationJson => {
    const { id, role, epochsStored, markerEcefM, lastEpochMs, health, solution } = station;
    const { zeroEnuM, displacement, velocity } = overview.movements.get(id) ?? {};
    const fiducial = status.latest?.fiducials.find((each) => each.station === id);
    const events = view.settings.events.filter((event) => event.station === id);
    const movedEnuM =
      zeroEnuM && solution?.position && fromZero(solution.position.enuM, solution.gpsMs, zeroEnuM, events);
    const c = displacement?.covariance ?? [1, 1, 1, 0, 0, 0];
    return {
      id,
      role,
      reference: id === view.reference,
      epochsStored,
      position: markerEcefM && placeJson(markerEcefM),
      lastEpoch: lastEpochMs === undefined ? undefined : instant(lastEpochMs),
      stale: isStationStale(view, status, station),
      health,
      solution: solution && solutionJson(solution, movedEnuM),
      zero: zeroEnuM && enuJson(zeroEnuM),
      displacement: displacement && {
        ...instant(displacement.gpsMs),
        ...positionJson(displacement.enu, displacement.covariance),
        correlationEastNorth: rounded(c[3] / Math.sqrt(c[0] * c[1]), 3),
      },
      velocity: velocity && velocityJson(velocity),
      fiducial: fiducial && {
        present: fiducial.present,
        fixedSatellites: fiducial.fixedSatellites,
        moved: fiducial.movedEnuM && enuJson(fiducial.movedEnuM),
      },
      alarms: raised.filter((event) => event.station === id).map(({ rule }) => rule),
    };
  });
}
