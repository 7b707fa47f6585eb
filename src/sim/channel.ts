import { SPEED_OF_LIGHT_M_S } from '../gnss/constants.js';
import { carrierHz, L1_HZ, type SignalCode, systemOf } from '../gnss/signals.js';
import type { GpsMs } from '../gnss/time.js';
import type { Orbit } from './constellation.js';
import type { Effects } from './effects.js';
import { type Key, mix, named, normal, uniform } from './random.js';

export type Tracking = Pick<Effects, 'slipsPerHour' | 'unflaggedShare' | 'halfCycleS'>;

export interface Tick {
  elapsedS: number;
  intervalS: number;
}

/** No phase is tracked below this strength. At it, lock lasts this long, and ten times as long for each 6 dB more. */
const WEAKEST_DB_HZ: number = 25;
const HOLD_AT_WEAKEST_S: number = 15;

/** One receiver's hold on one signal: its constant biases, its integer, and when it loses count. */
export class Channel {
  readonly code: SignalCode;
  readonly wavelengthM: number;
  /** The ionosphere's delay against that on L1. */
  readonly dispersion: number;
  readonly codeBiasM: number;
  /** The phase's constant: satellite and receiver fractions, the integer, and half a cycle while that is wrong. */
  offsetCycles: number = 0;
  halfCycle: boolean = false;
  private readonly key: Key;
  private readonly tracking: Tracking;
  private readonly fractionCycles: number;
  private integer: number = 0;
  private locked: boolean = false;
  private reported: boolean = false;
  private flagged: boolean = false;
  private doubtUntilS: number = 0;
  private wrongHalf: boolean = false;

  constructor(stationKey: Key, orbit: Orbit, code: SignalCode, tracking: Tracking) {
    const system = systemOf(orbit.satellite);
    const hertz = carrierHz(system, code);
    if (hertz === undefined) throw new RangeError(`System ${system} has no signal ${code}.`);
    const receiverKey = named(stationKey, system + code);
    this.code = code;
    this.key = named(receiverKey, orbit.satellite);
    this.tracking = tracking;
    this.wavelengthM = SPEED_OF_LIGHT_M_S / hertz;
    this.dispersion = (L1_HZ / hertz) ** 2;
    const groupDelayM = SPEED_OF_LIGHT_M_S * orbit.groupDelayS;
    // BeiDou's clocks refer to B3I; the others' to the ionosphere-free combination.
    const satelliteM = system === 'C' ? (code[0] === '6' ? 0 : groupDelayM) : groupDelayM * this.dispersion;
    this.codeBiasM = satelliteM + normal(receiverKey, 0);
    this.fractionCycles = uniform(receiverKey, 1) + uniform(named(orbit.key, code), 0);
  }

  keyAt(gpsMs: GpsMs): Key {
    return mix(this.key, (gpsMs / 10) | 0);
  }

  drop(): void {
    this.locked = false;
  }

  /**
   * Follows the signal over the interval before an epoch. Returns whether there is a phase to give. `shadedDbHz` is its
   * strength at a shaded site.
   */
  follow(
    epochKey: Key,
    { elapsedS, intervalS }: Tick,
    sinElevation: number,
    s4: number,
    shadedDbHz = Infinity,
  ): boolean {
    const key = mix(epochKey, -1);
    // A loop at S4 = 1 holds for about two minutes, and one at 0.5 for hours.
    const fadesPerS = s4 > 0.3 ? s4 ** 6 / 120 : 0;
    if (shadedDbHz < WEAKEST_DB_HZ) {
      this.drop();
      return false;
    }
    const shadePerS = 10 ** ((WEAKEST_DB_HZ - shadedDbHz) / 6) / HOLD_AT_WEAKEST_S;
    const slipsPerS = this.tracking.slipsPerHour / 3600 / (2 * sinElevation) + fadesPerS + shadePerS;
    if (this.locked && uniform(key, 0) < slipsPerS * intervalS) {
      if (uniform(key, 1) < this.tracking.unflaggedShare) {
        this.integer += Math.sign(uniform(key, 2, -1, 1)) * Math.ceil(5 * uniform(key, 3) ** 3);
      } else {
        this.locked = false;
        if (fadesPerS > 0) return false;
      }
    }
    if (!this.locked) {
      this.locked = true;
      this.flagged = this.reported;
      this.integer = Math.round(uniform(key, 4, -1000, 1000));
      this.doubtUntilS = elapsedS + uniform(key, 5) * this.tracking.halfCycleS;
      this.wrongHalf = uniform(key, 6) < 0.5;
    }
    this.halfCycle = elapsedS < this.doubtUntilS;
    this.offsetCycles = this.fractionCycles + this.integer + (this.halfCycle && this.wrongHalf ? 0.5 : 0);
    return true;
  }

  /** The loss-of-lock flag for a phase that is being given out. */
  report(): boolean {
    const { flagged } = this;
    this.reported = true;
    this.flagged = false;
    return flagged;
  }
}
