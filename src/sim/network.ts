import type { Ephemeris } from '../gnss/ephemeris.js';
import { add, scale, type Vector3 } from '../gnss/frames.js';
import { Navigation } from '../gnss/navigation.js';
import type { Epoch, NetworkEpoch } from '../gnss/observation.js';
import { SOLVED_SYSTEMS } from '../gnss/signals.js';
import { fromCalendar, type GpsMs, toGpsMs } from '../gnss/time.js';
import type { Network, Station } from '../solver/network.js';
import { SHORTEST_RENEWAL_S } from './broadcast.js';
import { constellation } from './constellation.js';
import { type Effects, PRESETS, type PresetName } from './effects.js';
import { Ionosphere } from './ionosphere.js';
import { HONG_KONG, type StationPlan, scatterInner } from './layouts.js';
import { type Motion, STILL } from './motion.js';
import { type Key, mix, named, uniform } from './random.js';
import { DEFAULT_RECEIVERS, type Fleet, RECEIVERS, type ReceiversName } from './signals.js';
import { Sky } from './sky.js';
import { type PhaseError, type Scene, SimulatedStation } from './station.js';
import { Troposphere } from './troposphere.js';

/** A station gives no epochs from `fromS` up to, but not including, `toS`, in seconds since the start. */
export interface Outage {
  station: string;
  fromS: number;
  toS: number;
  /** The receiver tracks on, and only its data are lost. Default false: it starts again with new integers. */
  keepsLock?: boolean;
}

export interface SimulationOptions {
  /** Default 1. */
  seed?: number;
  /** Default 2024-10-11T00:00:00, the paper's day of the year at a later solar maximum; 07:36 solar time in Hong Kong. */
  startMs?: GpsMs;
  /** Default 3600. May be `Infinity` if neither `ephemerides` nor `navigation` is called. */
  durationS?: number;
  /** Default 30. */
  intervalS?: number;
  /** Default `GECJ`. */
  systems?: string;
  /** Default `calm`. */
  preset?: PresetName;
  /** The model of all two-band receivers. Default `zed-f9p`. */
  receivers?: ReceiversName;
  /** Replaces values of the preset. */
  effects?: Partial<Effects>;
  /** Default `HONG_KONG`. */
  stations?: readonly StationPlan[];
  /** Replaces the inner stations by this many, `S001` and on, within the first three fiducials. */
  innerCount?: number;
  /** Changes to single stations, by name. */
  overrides?: Readonly<Record<string, Partial<Omit<StationPlan, 'id'>>>>;
  /** Default: the first fiducial, or else the first station. */
  reference?: string;
  /** By station. Motion changes the geometry and the depth of air overhead, and none of the errors. */
  motion?: Readonly<Record<string, Motion>>;
  outages?: readonly Outage[];
}

export interface SimulatedEpoch extends NetworkEpoch {
  /** The messages that came on the air since the epoch before; at the first epoch, all that are on it. */
  ephemerides: Ephemeris[];
}

export interface RunOptions {
  /** Gives these stations alone, with the very values that they have in the whole network. */
  only?: readonly string[];
  /** Told the true errors of every first-band phase. */
  onError?: (error: PhaseError) => void;
}

export const DEFAULT_START_MS: GpsMs = toGpsMs(fromCalendar(2024, 10, 11));

const GAP_SLOT_S: number = 1800;

/** A seeded network with known truth. Nothing is computed until it is asked for, and every run gives the same values. */
export class SimulatedNetwork {
  /** What the solver is told: the true positions before any motion. */
  readonly network: Network;
  readonly stations: readonly Required<StationPlan>[];
  readonly startMs: GpsMs;
  /** The first instant that is not simulated. */
  readonly endMs: GpsMs;
  readonly intervalMs: number;
  readonly systems: string;
  private readonly options: SimulationOptions;
  private readonly effects: Effects;
  private readonly fleet: Fleet;
  private readonly key: Key;
  private readonly centreEcefM: Vector3;
  private readonly onAir: Sky;

  constructor(options: SimulationOptions = {}) {
    this.options = options;
    this.key = mix(0, options.seed ?? 1);
    this.effects = { ...PRESETS[options.preset ?? 'calm'], ...options.effects };
    this.fleet = RECEIVERS[options.receivers ?? DEFAULT_RECEIVERS].fleet;
    this.startMs = options.startMs ?? DEFAULT_START_MS;
    this.endMs = this.startMs + Math.round((options.durationS ?? 3600) * 1000);
    this.intervalMs = Math.round((options.intervalS ?? 30) * 1000);
    this.systems = options.systems ?? SOLVED_SYSTEMS;
    this.stations = planStations(options, this.key);
    const fiducials = this.stations.filter(({ role }) => role === 'fiducial');
    const frame = fiducials.length > 0 ? fiducials : this.stations.slice(0, 1);
    this.centreEcefM = scale(frame.map((plan) => plan.markerEcefM).reduce(add), 1 / frame.length);
    this.network = { reference: options.reference ?? frame[0].id, stations: this.stations.map(toStation) };
    this.onAir = this.newSky();
    const mentioned = [
      this.network.reference,
      ...Object.keys({ ...options.motion, ...options.overrides }),
      ...(options.outages ?? []).map(({ station }) => station),
    ];
    const unknown = mentioned.find((id) => !this.stations.some((plan) => plan.id === id));
    if (unknown !== undefined) throw new RangeError(`The simulated network has no station ${unknown}.`);
    if (!(this.intervalMs > 0)) throw new RangeError('The interval must be positive.');
  }

  *epochs({ only, onError }: RunOptions = {}): Generator<SimulatedEpoch, void> {
    const { effects, fleet, centreEcefM } = this;
    const setting = { effects, fleet, centreEcefM, onError };
    const stations = this.stations
      .filter(({ id }) => only?.includes(id) ?? true)
      .map((plan) => new SimulatedStation(plan, named(this.key, `station ${plan.id}`), setting));
    const sky = this.newSky();
    const ionosphere = new Ionosphere(named(this.key, 'ionosphere'), effects, centreEcefM);
    const troposphere = new Troposphere(named(this.key, 'troposphere'), effects.weather);
    const news = newsFrom(sky);
    for (let gpsMs = this.startMs; gpsMs < this.endMs; gpsMs += this.intervalMs) {
      const gpsS = gpsMs / 1000;
      ionosphere.moveTo(gpsS);
      troposphere.moveTo(gpsS);
      const elapsedS = (gpsMs - this.startMs) / 1000;
      const intervalS = this.intervalMs / 1000;
      const scene = { gpsMs, elapsedS, intervalS, transmitters: sky.transmitters(gpsS), ionosphere, troposphere };
      yield { gpsMs, stations: this.observe(stations, scene), ephemerides: news(gpsS) };
    }
  }

  /** The ephemerides on the air at an instant, of the satellites in view. */
  broadcast(gpsMs: GpsMs): Ephemeris[] {
    return this.onAir.broadcast(gpsMs / 1000);
  }

  /** Every ephemeris that is on the air at some time of the run, once, in order of broadcast. */
  *ephemerides(): Generator<Ephemeris, void> {
    const news = newsFrom(this.newSky());
    const firstSlot = Math.floor(this.startMs / 1000 / SHORTEST_RENEWAL_S);
    for (let gpsS = firstSlot * SHORTEST_RENEWAL_S; gpsS * 1000 < this.endMs; gpsS += SHORTEST_RENEWAL_S)
      yield* news(gpsS);
  }

  navigation(): Navigation {
    const navigation = new Navigation();
    for (const ephemeris of this.ephemerides()) navigation.add(ephemeris);
    return navigation;
  }

  /** How far a marker has truly moved from its position in `network`. */
  truthEnuM(station: string, gpsMs: GpsMs): Vector3 {
    return this.options.motion?.[station]?.((gpsMs - this.startMs) / 1000) ?? STILL;
  }

  private newSky(): Sky {
    const orbits = constellation(this.systems, this.key).filter(({ satellite }) => this.fleet.flies(satellite));
    return new Sky(orbits, this.centreEcefM, this.effects.orbitError);
  }

  private observe(stations: readonly SimulatedStation[], scene: Scene): Map<string, Epoch> {
    const epochs = new Map<string, Epoch>();
    for (const station of stations) {
      const { id } = station.plan;
      const outage = this.outageAt(id, scene.elapsedS);
      if (!outage) epochs.set(id, station.observe(scene, this.truthEnuM(id, scene.gpsMs)));
      else if (outage.keepsLock) station.coast(scene);
      else station.switchOff();
    }
    return epochs;
  }

  private outageAt(station: string, elapsedS: number): Outage | undefined {
    const covers = (outage: Outage): boolean =>
      outage.station === station && elapsedS >= outage.fromS && elapsedS < outage.toS;
    const planned = this.options.outages?.find(covers);
    if (planned || this.effects.gapsPerDay === 0) return planned;
    const slot = Math.floor(elapsedS / GAP_SLOT_S);
    const key = mix(named(this.key, `gaps ${station}`), slot);
    if (uniform(key, 0) >= (this.effects.gapsPerDay * GAP_SLOT_S) / 86_400) return undefined;
    const fromS = slot * GAP_SLOT_S + uniform(key, 1, 0, GAP_SLOT_S - 600);
    return [{ station, fromS, toS: fromS + uniform(key, 2, 30, 600), keepsLock: uniform(key, 3) < 0.5 }].find(covers);
  }
}

/** Gives, at each call, the messages that were not on the air at the call before. */
function newsFrom(sky: Sky): (gpsS: number) => Ephemeris[] {
  let heard: Ephemeris[] = [];
  return (gpsS: number): Ephemeris[] => {
    const before = heard;
    heard = sky.broadcast(gpsS);
    return heard.filter((ephemeris, index) => before[index] !== ephemeris && !before.includes(ephemeris));
  };
}

function planStations(
  { stations = HONG_KONG, innerCount, overrides, receivers = DEFAULT_RECEIVERS }: SimulationOptions,
  key: Key,
): Required<StationPlan>[] {
  let plans = stations;
  if (innerCount !== undefined) {
    const fiducials = stations.filter(({ role }) => role === 'fiducial');
    if (fiducials.length < 3) throw new RangeError('Generated inner stations need three fiducials to lie within.');
    const corners = fiducials.map((plan) => plan.markerEcefM);
    plans = [...fiducials, ...scatterInner(named(key, 'layout'), corners, innerCount)];
  }
  return plans.map((given): Required<StationPlan> => {
    const plan = { ...given, ...overrides?.[given.id] };
    const fiducial = plan.role === 'fiducial';
    return {
      antennaHeightM: 0,
      secondBands: fiducial || plan.bands === 'all' ? RECEIVERS[receivers].secondBands : {},
      bands: fiducial ? 'all' : 'l1',
      clock: fiducial ? 'steered' : 'drifting',
      obstacles: [],
      ...plan,
    };
  });
}

function toStation({ id, role, bands, markerEcefM, antennaHeightM }: Required<StationPlan>): Station {
  return { id, role, bands, markerEcefM, antennaOffsetEnuM: [0, 0, antennaHeightM] };
}
