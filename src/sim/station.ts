import { EARTH_ROTATION_RAD_S, RAD_PER_DEG, SPEED_OF_LIGHT_M_S } from '../gnss/constants.js';
import {
  add,
  baselineEnu,
  ecefToGeodetic,
  fromEnu,
  type LocalFrame,
  localFrame,
  scale,
  toEnu,
  type Vector3,
} from '../gnss/frames.js';
import type { Epoch, Signal } from '../gnss/observation.js';
import type { SatelliteId } from '../gnss/signals.js';
import { sunAndMoon } from '../gnss/sun-moon.js';
import { solidTideEcefM } from '../gnss/tides.js';
import { addSeconds, fromGpsMs, type GpsMs } from '../gnss/time.js';
import { Channel, type Tick, type Tracking } from './channel.js';
import { type ClockReading, readClock } from './clock.js';
import type { Orbit } from './constellation.js';
import type { Effects } from './effects.js';
import type { Ionosphere, IonosphereSample } from './ionosphere.js';
import type { Obstacle, StationPlan } from './layouts.js';
import { type Echo, Surroundings } from './multipath.js';
import { type Key, named, normal, uniform } from './random.js';
import { DEEPEST_SHADOW_RAD, Shade } from './shade.js';
import type { Fleet } from './signals.js';
import type { Transmitter } from './sky.js';
import { layeredDelayM, type Troposphere } from './troposphere.js';

/** What all stations share at one epoch. */
export interface Scene extends Tick {
  gpsMs: GpsMs;
  transmitters: readonly Transmitter[];
  ionosphere: Ionosphere;
  troposphere: Troposphere;
}

/** What a first-band phase holds beyond geometry, clocks, layered air and its constant: the truth of the paper's V. */
export interface PhaseError {
  gpsMs: GpsMs;
  station: string;
  satellite: SatelliteId;
  towardsEnu: Vector3;
  ionosphereM: number;
  eddiesM: number;
  multipathM: number;
  noiseM: number;
}

/** What all stations share throughout. */
export interface Setting {
  effects: Effects;
  fleet: Fleet;
  centreEcefM: Vector3;
  onError?: (error: PhaseError) => void;
}

/** One satellite's signal as it reaches the antenna. */
interface Ray {
  satellite: SatelliteId;
  towardsEnu: Vector3;
  /** All that is the same on every band. */
  rangeM: number;
  rateMS: number;
  eddiesM: number;
  plasma: IonosphereSample;
}

const SIN_TRACKING_MASK: number = Math.sin(5 * RAD_PER_DEG);
const WEAKEST_CODE_DB_HZ: number = 22;

/** An antenna and receiver. It keeps lock from call to call, so epochs must rise. */
export class SimulatedStation {
  readonly plan: Required<StationPlan>;
  private readonly key: Key;
  private readonly clockKey: Key;
  private readonly noise: number;
  private readonly tides: number;
  private readonly tracking: Tracking;
  private readonly frame: LocalFrame;
  private readonly heightM: number;
  private readonly fromCentreEnuM: Vector3;
  private readonly hillside: { east: number; north: number };
  private readonly surroundings: Surroundings;
  private readonly shade: Shade | undefined;
  private readonly fleet: Fleet;
  private readonly channels: Map<Orbit, Channel[]> = new Map();
  private readonly onError: ((error: PhaseError) => void) | undefined;

  constructor(plan: Required<StationPlan>, key: Key, { effects, fleet, centreEcefM, onError }: Setting) {
    const cheap = plan.role === 'inner';
    const place = ecefToGeodetic(plan.markerEcefM);
    const uphillRad = uniform(named(key, 'hillside'), 0, 0, 2 * Math.PI);
    this.plan = plan;
    this.key = key;
    this.clockKey = named(key, 'clock');
    this.noise = effects.noise;
    this.tides = effects.tides;
    this.tracking = cheap ? effects : { ...effects, slipsPerHour: effects.slipsPerHour / 4, halfCycleS: 0 };
    this.frame = localFrame(place);
    this.heightM = place.heightM + plan.antennaHeightM;
    this.fromCentreEnuM = baselineEnu(centreEcefM, plan.markerEcefM);
    const slope = cheap ? Math.tan(effects.hillsideDeg * RAD_PER_DEG) : 0;
    this.hillside = { east: slope * Math.sin(uphillRad), north: slope * Math.cos(uphillRad) };
    this.surroundings = new Surroundings(named(key, 'surroundings'), effects.multipath * (cheap ? 1 : 0.5));
    this.shade = cheap && effects.shade > 0 ? new Shade(named(key, 'shade'), effects.shade) : undefined;
    this.fleet = fleet;
    this.onError = onError;
  }

  /** Loses every signal, as in a power cut. */
  switchOff(): void {
    for (const channels of this.channels.values()) for (const channel of channels) channel.drop();
  }

  /** Tracks through an epoch that nobody records. A slip in it is flagged at the next that is. */
  coast(scene: Scene): void {
    for (const { orbit, positionM } of scene.transmitters) {
      const towardsEnu = toEnu(this.frame, direction(this.plan.markerEcefM, positionM));
      for (const channel of this.channelsOf(orbit)) {
        if (this.sees(towardsEnu)) channel.follow(channel.keyAt(scene.gpsMs), scene, towardsEnu[2], 0);
        else channel.drop();
      }
    }
  }

  observe(scene: Scene, movedEnuM: Vector3): Epoch {
    const { markerEcefM, antennaHeightM } = this.plan;
    const clock = readClock(this.plan.clock, this.clockKey, scene.elapsedS);
    const receivedS = clock.tagS - clock.biasS;
    const movedEcefM = fromEnu(this.frame, [movedEnuM[0], movedEnuM[1], movedEnuM[2] + antennaHeightM]);
    const tideEcefM = scale(solidTideEcefM(sunAndMoon(scene.gpsMs), markerEcefM), this.tides);
    const antennaM = turned(add(markerEcefM, add(movedEcefM, tideEcefM)), receivedS);
    const air = scene.troposphere.column(this.fromCentreEnuM[0], this.fromCentreEnuM[1], this.heightM);
    const movedAir = scene.troposphere.column(air.eastM, air.northM, this.heightM + movedEnuM[2]);
    this.surroundings.moveTo(scene.gpsMs / 1000);
    this.shade?.moveTo(scene.gpsMs / 1000);
    const signals: Signal[] = [];
    for (const transmitter of scene.transmitters) {
      // The errors follow the direction from the marker at rest, so that motion leaves every one of them as it was.
      const towardsEcef = direction(markerEcefM, transmitter.positionM);
      const towardsEnu = toEnu(this.frame, towardsEcef);
      const channels = this.channelsOf(transmitter.orbit);
      if (!this.sees(towardsEnu)) {
        for (const channel of channels) channel.drop();
        continue;
      }
      const eddiesM = scene.troposphere.eddiesM(air, towardsEnu);
      const clocksM = SPEED_OF_LIGHT_M_S * clock.biasS - transmitter.clockM;
      const ray: Ray = {
        satellite: transmitter.orbit.satellite,
        towardsEnu,
        rangeM:
          lightPathM(transmitter, antennaM, receivedS) + clocksM + layeredDelayM(movedAir, towardsEnu[2]) + eddiesM,
        rateMS: rangeRateMS(transmitter, antennaM, towardsEcef) + SPEED_OF_LIGHT_M_S * clock.rate,
        eddiesM,
        plasma: scene.ionosphere.sample(markerEcefM, towardsEcef),
      };
      for (const channel of channels) {
        const signal = this.measure(scene, ray, channel, clock, channel === channels[0]);
        if (!this.shade || (signal.cn0DbHz ?? 0) >= WEAKEST_CODE_DB_HZ) signals.push(signal);
      }
    }
    return { time: addSeconds(fromGpsMs(scene.gpsMs), clock.tagS), signals };
  }

  private measure(scene: Scene, ray: Ray, channel: Channel, clock: ClockReading, first: boolean): Signal {
    const { satellite, towardsEnu } = ray;
    const { wavelengthM, dispersion } = channel;
    const key = channel.keyAt(scene.gpsMs);
    // Scintillation grows with wavelength to the power 1.5.
    const s4 = ray.plasma.s4 > 0 ? Math.min(1, ray.plasma.s4 * dispersion ** 0.75) : 0;
    const echo = this.echo(towardsEnu, wavelengthM);
    const fadeDb = s4 * (4.3 * normal(key, 0) - 2 * s4);
    const cn0DbHz = (first ? 35 : 32) + 14 * towardsEnu[2] + 10 * Math.log10(echo.powerRatio) + fadeDb;
    const held = channel.follow(key, scene, towardsEnu[2], s4, this.shade && cn0DbHz);
    // A tracking loop's noise grows as its signal's amplitude falls.
    const weakness = this.shade ? echo.powerRatio ** -0.5 : 1;
    const jitter = (weakness * this.noise * 1.25 * (1 + 2 * s4)) / (0.25 + towardsEnu[2]);
    const noiseM = 0.001 * jitter * normal(key, 1) + 0.05 * wavelengthM * s4 * normal(key, 2);
    const ionosphereM = -dispersion * ray.plasma.delayM;
    const phaseM = ray.rangeM + ionosphereM + echo.phaseM + noiseM + SPEED_OF_LIGHT_M_S * clock.phaseExtraS;
    if (held && first) {
      const { gpsMs } = scene;
      const { eddiesM } = ray;
      this.onError?.({
        gpsMs,
        station: this.plan.id,
        satellite,
        towardsEnu,
        ionosphereM,
        eddiesM,
        multipathM: echo.phaseM,
        noiseM,
      });
    }
    return {
      satellite,
      code: channel.code,
      rangeM: ray.rangeM - ionosphereM + channel.codeBiasM + echo.codeM + 0.25 * jitter * normal(key, 3),
      phaseCycles: held ? phaseM / wavelengthM + channel.offsetCycles : undefined,
      dopplerHz: -(ray.rateMS + 0.01 * jitter * normal(key, 4)) / wavelengthM,
      cn0DbHz: Math.round(cn0DbHz),
      slip: held && channel.report(),
      halfCycle: held && channel.halfCycle,
    };
  }

  private echo(towardsEnu: Vector3, wavelengthM: number): Echo {
    const near = this.surroundings.echo(towardsEnu, wavelengthM);
    const far = this.shade?.echo(towardsEnu, wavelengthM, this.behindHillsideRad(towardsEnu));
    if (!far) return near;
    return {
      phaseM: near.phaseM + far.phaseM,
      codeM: near.codeM + far.codeM,
      powerRatio: near.powerRatio * far.powerRatio,
    };
  }

  /** The angle of a direction below the plane of the hillside. */
  private behindHillsideRad([east, north, up]: Vector3): number {
    const { hillside } = this;
    return Math.asin(
      (hillside.east * east + hillside.north * north - up) / Math.hypot(hillside.east, hillside.north, 1),
    );
  }

  private sees(towardsEnu: Vector3): boolean {
    const [east, north, up] = towardsEnu;
    if (up < SIN_TRACKING_MASK || this.behindHillsideRad(towardsEnu) > (this.shade ? DEEPEST_SHADOW_RAD : 0))
      return false;
    return !this.plan.obstacles.some((obstacle) => hides(obstacle, east, north, up));
  }

  private channelsOf(orbit: Orbit): Channel[] {
    let channels = this.channels.get(orbit);
    if (!channels) {
      const system = orbit.satellite[0];
      const second = this.plan.secondBands[system];
      const codes = [
        system === 'C' ? '2I' : '1C',
        ...(second && this.fleet.sends(orbit.satellite, second) ? [second] : []),
      ];
      channels = codes.map((code) => new Channel(this.key, orbit, code, this.tracking));
      this.channels.set(orbit, channels);
    }
    return channels;
  }
}

function hides({ fromDeg, toDeg, elevationDeg }: Obstacle, east: number, north: number, up: number): boolean {
  const pastDeg = (Math.atan2(east, north) / RAD_PER_DEG - fromDeg + 720) % 360;
  const widthDeg = toDeg >= fromDeg ? toDeg - fromDeg : toDeg - fromDeg + 360;
  return pastDeg <= widthDeg && up < Math.sin(elevationDeg * RAD_PER_DEG);
}

/** Where the Earth has carried a point some milliseconds after the epoch. */
function turned([x, y, z]: Vector3, afterS: number): Vector3 {
  const angleRad = EARTH_ROTATION_RAD_S * afterS;
  return [x - angleRad * y, y + angleRad * x, z];
}

function direction(fromM: Vector3, toM: Vector3): Vector3 {
  const x = toM[0] - fromM[0];
  const y = toM[1] - fromM[1];
  const z = toM[2] - fromM[2];
  const lengthM = Math.sqrt(x * x + y * y + z * z);
  return [x / lengthM, y / lengthM, z / lengthM];
}

/** Solves the light-time equation in the inertial frame, where no Sagnac term arises. Each pass gains five digits. */
function lightPathM({ positionM, velocityMS, sentS }: Transmitter, antennaM: Vector3, receivedS: number): number {
  let pathM = -sentS * SPEED_OF_LIGHT_M_S;
  for (let pass = 0; pass < 3; pass++) {
    const laterS = receivedS - pathM / SPEED_OF_LIGHT_M_S - sentS;
    const x = positionM[0] + velocityMS[0] * laterS - antennaM[0];
    const y = positionM[1] + velocityMS[1] * laterS - antennaM[1];
    const z = positionM[2] + velocityMS[2] * laterS - antennaM[2];
    pathM = Math.sqrt(x * x + y * y + z * z);
  }
  return pathM;
}

function rangeRateMS({ velocityMS }: Transmitter, antennaM: Vector3, towards: Vector3): number {
  return (
    (velocityMS[0] + EARTH_ROTATION_RAD_S * antennaM[1]) * towards[0] +
    (velocityMS[1] - EARTH_ROTATION_RAD_S * antennaM[0]) * towards[1] +
    velocityMS[2] * towards[2]
  );
}
