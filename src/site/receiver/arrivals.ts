import type { UbxSignal } from '../../formats/ubx/config.js';
import type { Epoch } from '../../gnss/observation.js';
import { isLowerBand } from './signals.js';

/** Long enough for a receiver to find a system that it has just been given. */
const PATIENCE_S: number = 300;
/** With fewer satellites, a missing signal may be only the sky's doing. */
const ENOUGH_SATELLITES: number = 6;
/** QZSS is not seen from everywhere. */
const GLOBAL_SYSTEMS: string = 'GEC';
/** Few BeiDou satellites send the second band of a ZED-F9P. */
const TWO_BAND_SYSTEMS: string = 'GE';

/** The bands that give a phase in an epoch, such as `G1`, sorted. */
export function bandsOf({ signals }: Epoch): string[] {
  const bands = new Set<string>();
  for (const { satellite, code, phaseCycles } of signals)
    if (phaseCycles !== undefined) bands.add(satellite[0] + code[0]);
  return [...bands].sort();
}

interface Expectation {
  /** Any one of them will do. */
  signals: UbxSignal[];
  isMetBy(band: string): boolean;
  /** It cannot be judged without a band of this system. */
  needsSystem?: string;
  missingS: number;
}

/** A receiver may accept a signal and never give it. This compares what arrives with what was turned on. */
export class Arrivals {
  private readonly expectations: Expectation[] = [];

  constructor(turnedOn: readonly UbxSignal[]) {
    for (const system of GLOBAL_SYSTEMS) {
      for (const lower of TWO_BAND_SYSTEMS.includes(system) ? [false, true] : [false]) {
        const isMetBy = (band: string): boolean => band[0] === system && isLowerBand(band) === lower;
        const signals = turnedOn.filter(({ band }) => isMetBy(band));
        if (signals.length > 0)
          this.expectations.push({ signals, isMetBy, needsSystem: lower ? system : undefined, missingS: 0 });
      }
    }
  }

  /** Takes the latest epoch, once a second. */
  add(epoch: Epoch): void {
    const bands = bandsOf(epoch);
    const hasSky = new Set(epoch.signals.map(({ satellite }) => satellite)).size >= ENOUGH_SATELLITES;
    for (const each of this.expectations) {
      if (bands.some(each.isMetBy)) each.missingS = 0;
      else if (hasSky && bands.some((band) => band.startsWith(each.needsSystem ?? ''))) each.missingS++;
    }
  }

  get problems(): string[] {
    const names = (lower: boolean): string =>
      this.expectations
        .filter(({ missingS, needsSystem }) => missingS >= PATIENCE_S && (needsSystem !== undefined) === lower)
        .flatMap(({ signals }) => signals.map(({ name }) => name))
        .join(', ');
    const [upper, lower] = [names(false), names(true)];
    return [
      upper &&
        `turned on, but not arriving: ${upper}; try \`ctl reset --start cold\`, or leave it out of receiver.systems`,
      lower &&
        `turned on, but not arriving: ${lower}; check that the antenna has that band, or set receiver.bands to L1`,
    ].filter(Boolean);
  }
}
