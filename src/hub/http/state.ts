import { rounded } from '../../formats/results/numbers.js';
import { RAD_PER_DEG } from '../../gnss/constants.js';
import { ecefToGeodetic, type Vector3 } from '../../gnss/frames.js';
import { unixMsToGps } from '../../gnss/time.js';
import type { Health } from '../../link/health.js';
import { sdOnAxes, toAxes } from '../../monitor/axes.js';
import { fromZero } from '../../monitor/offsets.js';
import type { Movement, RuleStanding } from '../../monitor/overview.js';
import { applies, type Level } from '../../monitor/settings.js';
import type { Role } from '../../solver/network.js';
import { END_OF_TIME_MS } from '../store/observations.js';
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
import { type Mute, mutesIn } from './operators.js';
import type { Display, HubStatus, HubView, StationView } from './view.js';
import { rulesOf, type Snapshot, type Watch, watchesOf } from './watch.js';

export interface StatusJson {
  network: string;
  reference: string;
  timeZone?: string;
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

/** A rule of movement at one station. Values are in its `unit`. */
export interface RuleJson extends Partial<Pick<RuleStanding, 'unit' | 'now' | 'learning'>> {
  rule: string;
  kind: string;
  level: Level;
  limits: { direction: string; limit: number }[];
  detectable: RuleStanding['detectable'];
}

export interface DisplacementJson extends Instant, PositionJson {
  correlationEastNorth: number;
  /** The fixed solutions that it is the mean of: how many, and the time from the first to the last. */
  averaged?: { epochs: number; spanS: number };
  alongM?: number;
  acrossM?: number;
  sdAlongM?: number;
  sdAcrossM?: number;
}

export interface StationJson extends Watch {
  id: string;
  label?: string;
  note?: string;
  bearingDeg?: number;
  muted?: { until: Instant; by: string; comment?: string };
  role: Role;
  reference: boolean;
  epochsStored: number;
  position?: { xyz: Vector3; latitudeDeg: number; longitudeDeg: number; heightM: number };
  lastEpoch?: Instant;
  stale: boolean;
  health?: Health;
  solution?: SolutionJson;
  zero?: EnuJson;
  zeroMaturing?: boolean;
  displacement?: DisplacementJson;
  rules: RuleJson[];
  velocity?: VelocityJson;
  fiducial?: { present: boolean; fixedSatellites: number; moved?: EnuJson };
  /** The names of the rules that are raised. */
  alarms: string[];
}

const MOST_ACTIONS_READ: number = 500;

export async function mutesOf(view: HubView, stations: readonly string[]): Promise<Map<string, Mute>> {
  return mutesIn(
    await view.actions({ fromMs: 0, toMs: END_OF_TIME_MS, limit: MOST_ACTIONS_READ }),
    stations,
    Date.now(),
  );
}

export async function snapshotOf(view: HubView): Promise<Snapshot> {
  const [status, stations, overview] = await Promise.all([view.status(), view.stations(), view.overview()]);
  return {
    status,
    stations,
    overview,
    mutes: await mutesOf(
      view,
      stations.map(({ id }) => id),
    ),
  };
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
  // A site that connects in bursts is late by design.
  const allowedS = staleAfterS(status) + 2 * (station.health?.burstS ?? 0);
  return lastMs === undefined || status.latest.gpsMs - lastMs > 1000 * allowedS;
}

/** Whether any station that can move has a position of the present. */
export function hasLiveResults(view: HubView, { status, stations }: Snapshot): boolean {
  const solved = stations.filter((station) => applies('displacement', station, view.reference));
  if (solved.length === 0) return !isStale(status);
  return solved.some((station) => station.solution?.position && !isStationStale(view, status, station));
}

export function displacementJson(moved: NonNullable<Movement['displacement']>, bearingDeg?: number): DisplacementJson {
  const { gpsMs, firstMs = gpsMs, epochs, enu, covariance: c } = moved;
  const json = {
    ...instant(gpsMs),
    ...positionJson(enu, c),
    correlationEastNorth: rounded(c[3] / Math.sqrt(c[0] * c[1]), 3),
    averaged: epochs ? { epochs, spanS: (gpsMs - firstMs) / 1000 } : undefined,
  };
  if (bearingDeg === undefined) return json;
  const [alongM, acrossM, , sdAlongM, sdAcrossM] = [...toAxes(enu, bearingDeg), ...sdOnAxes(c, bearingDeg)].map(
    (valueM) => rounded(valueM, 4),
  );
  return { ...json, alongM, acrossM, sdAlongM, sdAcrossM };
}

function roundedFields<Fields extends object>(fields: Fields): Fields {
  const entries = Object.entries(fields).map(([key, value]) => [
    key,
    typeof value === 'number' ? rounded(value, 2) : value,
  ]);
  return Object.fromEntries(entries);
}

function rulesJson(view: HubView, station: StationView, standings: readonly RuleStanding[] = []): RuleJson[] {
  return rulesOf(view, station).flatMap(({ name, level, condition }): RuleJson[] => {
    if (!('limits' in condition) || condition.kind === 'fiducialMoved') return [];
    const { unit, now, learning, detectable = [] } = standings.find(({ rule }) => rule === name) ?? {};
    const limits = Object.entries(condition.limits).flatMap(([direction, given]) =>
      [given].flat().map((limit) => ({ direction, limit })),
    );
    const judged = { unit, now: now && roundedFields(now), learning, detectable: detectable.map(roundedFields) };
    return [{ rule: name, kind: condition.kind, level, limits, ...judged }];
  });
}

export function stationsJson(view: HubView, snapshot: Snapshot, display?: Display): StationJson[] {
  const { status, stations, overview, mutes } = snapshot;
  const watches = watchesOf(view, snapshot, (station) => isStationStale(view, status, station));
  const labels = new Map(display?.stations.map((each) => [each.id, each]));
  const { settings } = view;
  const raised = overview.alarms.filter(({ state }) => state === 'raised');
  return stations.map((station, index): StationJson => {
    const { id, role, epochsStored, markerEcefM, lastEpochMs, health, solution } = station;
    const { zeroEnuM, zeroMaturing, displacement, velocity, rules } = overview.movements.get(id) ?? {};
    const fiducial = status.latest?.fiducials.find((each) => each.station === id);
    const events = settings.events.filter((event) => event.station === id);
    const movedEnuM =
      zeroEnuM && solution?.position && fromZero(solution.position.enuM, solution.gpsMs, zeroEnuM, events);
    const bearingDeg = settings.bearingsDeg?.get(id);
    const mute = mutes.get(id);
    return {
      id,
      label: labels.get(id)?.label,
      note: labels.get(id)?.note,
      role,
      reference: id === view.reference,
      epochsStored,
      position: markerEcefM && placeJson(markerEcefM),
      lastEpoch: lastEpochMs === undefined ? undefined : instant(lastEpochMs),
      stale: isStationStale(view, status, station),
      health,
      solution: solution && solutionJson(solution, movedEnuM),
      zero: zeroEnuM && enuJson(zeroEnuM),
      zeroMaturing,
      bearingDeg,
      displacement: displacement && displacementJson(displacement, bearingDeg),
      velocity: velocity && velocityJson(velocity),
      fiducial: fiducial && {
        present: fiducial.present,
        fixedSatellites: fiducial.fixedSatellites,
        moved: fiducial.movedEnuM && enuJson(fiducial.movedEnuM),
      },
      alarms: raised.filter((event) => event.station === id).map(({ rule }) => rule),
      ...watches[index],
      muted: mute && { until: instant(unixMsToGps(mute.untilUnixMs)), by: mute.by, comment: mute.comment },
      rules: rulesJson(view, station, rules),
    };
  });
}
