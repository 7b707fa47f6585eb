import { dot, ecefToGeodetic, type LocalFrame, localFrame, norm, type Vector3 } from '../gnss/frames.js';
import type { Effects } from './effects.js';
import { cosTurns, type Key, mix, named, smoothStep, uniform, wander } from './random.js';
import { type Spectrum, WaveField } from './waves.js';

export interface IonosphereSample {
  /** The group delay on L1; the phase is advanced by as much. */
  delayM: number;
  /** The amplitude scintillation index on L1. */
  s4: number;
}

const L1_M_PER_TECU: number = 0.16237;
const SHELL_HEIGHT_M: number = 400e3;
const CREST_WIDTH_M: number = 660e3;
/** The crest follows the magnetic equator, which near Hong Kong lies 3° off the parallels. */
const DECLINATION_RAD: number = -0.05;
const BUBBLE_SPACING_M: number = 500e3;
const BUBBLE_DRIFT_M_S: number = 100;

// Large and medium travelling disturbances, and the irregularities that bubbles deepen.
const SWELL: Spectrum = {
  count: 4,
  longestM: 3000e3,
  shortestM: 1200e3,
  slope: 1.3,
  speedMS: [100, 500],
  lifeS: 14_400,
};
const TRAVELLING: Spectrum = {
  count: 6,
  longestM: 600e3,
  shortestM: 120e3,
  slope: 1.3,
  speedMS: [80, 250],
  lifeS: 7200,
};
const IRREGULAR: Spectrum = { count: 8, longestM: 90e3, shortestM: 6e3, slope: 1, speedMS: [20, 100], lifeS: 2400 };

/**
 * Electrons in a shell, laid out as over Hong Kong: a daily swell that follows the Sun, the anomaly's crest a little
 * towards the equator, travelling waves of three sizes, and after sunset bubbles that stretch along the meridian and drift east.
 */
export class Ionosphere {
  private readonly key: Key;
  private readonly effects: Effects;
  private readonly frame: LocalFrame;
  private readonly shellRadiusM: number;
  private readonly longitudeTurns: number;
  private readonly turnsPerMEast: number;
  private readonly poleward: number;
  private readonly swell: WaveField;
  private readonly travelling: WaveField;
  private readonly irregular: WaveField;
  private solarTurns: number = 0;
  private peakM: number = 0;
  private crestAtM: number = 0;
  private driftedM: number = 0;

  constructor(key: Key, effects: Effects, centreEcefM: Vector3) {
    const place = ecefToGeodetic(centreEcefM);
    this.key = key;
    this.effects = effects;
    this.frame = localFrame(place);
    this.shellRadiusM = norm(centreEcefM) + SHELL_HEIGHT_M;
    this.longitudeTurns = place.longitudeRad / (2 * Math.PI);
    this.turnsPerMEast = 1 / (2 * Math.PI * this.shellRadiusM * Math.max(0.2, Math.cos(place.latitudeRad)));
    this.poleward = place.latitudeRad < 0 ? -1 : 1;
    this.swell = new WaveField(named(key, 'swell'), SWELL);
    this.travelling = new WaveField(named(key, 'travelling'), TRAVELLING);
    this.irregular = new WaveField(named(key, 'irregular'), IRREGULAR);
  }

  moveTo(gpsS: number): void {
    const days = gpsS / 86_400;
    this.solarTurns = (days % 1) + this.longitudeTurns;
    this.peakM = this.effects.electronsTecu * L1_M_PER_TECU * (1 + 0.1 * wander(mix(this.key, 0), days * 2));
    this.crestAtM = -350e3 + 120e3 * wander(mix(this.key, 1), days * 4);
    this.driftedM = BUBBLE_DRIFT_M_S * gpsS;
    this.swell.moveTo(gpsS);
    this.travelling.moveTo(gpsS);
    this.irregular.moveTo(gpsS);
  }

  /** Along the ray from a point in a direction (a unit vector). */
  sample(fromEcefM: Vector3, towardsEcef: Vector3): IonosphereSample {
    const { effects, frame, shellRadiusM } = this;
    const outwardM = dot(fromEcefM, towardsEcef);
    const chordM = Math.sqrt(outwardM * outwardM + shellRadiusM * shellRadiusM - dot(fromEcefM, fromEcefM));
    const eastM = dot(frame.east, fromEcefM) + (chordM - outwardM) * dot(frame.east, towardsEcef);
    const northM = dot(frame.north, fromEcefM) + (chordM - outwardM) * dot(frame.north, towardsEcef);
    const polewardM = this.poleward * northM + DECLINATION_RAD * eastM;
    const obliquity = shellRadiusM / chordM;

    const localTurns = this.solarTurns + eastM * this.turnsPerMEast;
    const daylight = 0.58 + 0.42 * cosTurns(localTurns - 15 / 24);
    const fountain = 0.5 + 0.5 * cosTurns(localTurns - 17 / 24);
    const crest = effects.anomaly * fountain * Math.exp(-(((polewardM - this.crestAtM) / CREST_WIDTH_M) ** 2));
    const bubble = effects.bubbles > 0 ? effects.bubbles * this.bubble(eastM, polewardM, localTurns) : 0;
    const ripple =
      effects.waves * (0.085 * this.swell.at(eastM, northM) + 0.012 * this.travelling.at(eastM, northM)) +
      (effects.waves * 0.0003 + bubble * 0.002) * this.irregular.at(eastM, northM);
    return {
      delayM: obliquity * this.peakM * daylight * (1 + crest) * (1 + ripple) * Math.exp(-0.3 * bubble),
      s4: Math.min(1, 0.8 * bubble * Math.sqrt(obliquity)),
    };
  }

  /** 0 outside a bubble, up to 1 in the heart of a deep one. They grow from 19:30 local time and are gone by 02:00. */
  private bubble(eastM: number, polewardM: number, localTurns: number): number {
    const sinceNoonH = 24 * (localTurns - 0.5 - Math.floor(localTurns - 0.5));
    const night = smoothStep((sinceNoonH - 7.5) / 1.5) * smoothStep((14 - sinceNoonH) / 3);
    if (night === 0) return 0;
    const cells = (eastM + 0.2 * polewardM - this.driftedM) / BUBBLE_SPACING_M;
    const cell = Math.floor(cells);
    const key = mix(~this.key, cell);
    const across = (cells - cell - uniform(key, 0, 0.3, 0.7)) / uniform(key, 1, 0.2, 0.3);
    if (Math.abs(across) >= 1) return 0;
    const reach = smoothStep((uniform(key, 2, 200e3, 900e3) - polewardM) / 600e3);
    return night * reach * uniform(key, 3, 0.4, 1) * (0.5 + 0.5 * cosTurns(across / 2));
  }
}
