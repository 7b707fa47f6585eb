import type { Epoch, Signal } from '../../gnss/observation.js';
import { isUpperBand, type SatelliteId, type SignalCode, SOLVED_SYSTEMS, systemOf } from '../../gnss/signals.js';
import { formatGpsTime, fromGpsMs, type GpsMs, nominalMs, secondsBetween } from '../../gnss/time.js';

export interface SignalQuality {
  system: string;
  code: SignalCode;
  satellites: number;
  measurements: number;
  /** Measurements that have a carrier phase. */
  phases: number;
  /** Losses of lock that the receiver flagged, a satellite's first phase aside. */
  slips: number;
  /** Phases that may be half a cycle off. */
  halfCycles: number;
  meanCn0DbHz: number | null;
}

export interface Gap {
  /** The epochs on either side, in GPS time. */
  from: string;
  to: string;
  seconds: number;
}

/** How complete and how clean a stream of epochs is. */
export interface Quality {
  epochs: number;
  firstGpsTime: string | null;
  lastGpsTime: string | null;
  /** The commonest step between epochs. */
  intervalSeconds: number | null;
  gaps: { count: number; missingEpochs: number; longest: Gap[] };
  /** Epochs no later than one before them. */
  repeatedEpochs: number;
  /** How far a time tag lies from its round epoch, at most. */
  tagOffsetMs: number;
  satellitesPerEpoch: { least: number; mean: number; most: number } | null;
  signals: SignalQuality[];
}

interface Tally extends Omit<SignalQuality, 'satellites' | 'meanCn0DbHz'> {
  /** Whether each satellite has had a phase yet. */
  locked: Map<SatelliteId, boolean>;
  strengths: number;
  strengthSumDbHz: number;
}

const LONGEST_GAPS: number = 5;
/** A step this many times the usual one has lost an epoch. */
const GAP_FACTOR: number = 1.5;

/** Gathers a `Quality` in memory that does not grow with the number of epochs. */
export class QualityMeter {
  firstMs: GpsMs = Number.POSITIVE_INFINITY;
  lastMs: GpsMs = Number.NEGATIVE_INFINITY;
  private epochs: number = 0;
  private repeatedEpochs: number = 0;
  private tagOffsetS: number = 0;
  /** How often each step, in milliseconds, came. */
  private readonly steps: Map<number, number> = new Map();
  private longest: { fromMs: GpsMs; stepMs: number }[] = [];
  private readonly inView: { least: number; sum: number; most: number } = { least: 999, sum: 0, most: 0 };
  private readonly tallies: Map<string, Tally> = new Map();

  add({ time, signals }: Epoch): void {
    const gpsMs = nominalMs(time);
    if (gpsMs <= this.lastMs) this.repeatedEpochs++;
    else if (this.epochs > 0) this.addStep(this.lastMs, gpsMs - this.lastMs);
    this.epochs++;
    this.firstMs = Math.min(this.firstMs, gpsMs);
    this.lastMs = Math.max(this.lastMs, gpsMs);
    this.tagOffsetS = Math.max(this.tagOffsetS, Math.abs(secondsBetween(time, fromGpsMs(gpsMs))));
    const satellites = new Set(signals.map(({ satellite }) => satellite)).size;
    this.inView.least = Math.min(this.inView.least, satellites);
    this.inView.most = Math.max(this.inView.most, satellites);
    this.inView.sum += satellites;
    for (const signal of signals) this.addSignal(signal);
  }

  quality(): Quality {
    const { epochs, repeatedEpochs, inView } = this;
    const [intervalMs] = [...this.steps].sort((a, b) => b[1] - a[1] || a[0] - b[0])[0] ?? [0];
    const gaps = [...this.steps].filter(([stepMs]) => stepMs >= GAP_FACTOR * intervalMs);
    const longest = this.longest.filter(({ stepMs }) => stepMs >= GAP_FACTOR * intervalMs);
    return {
      epochs,
      firstGpsTime: epochs > 0 ? formatGpsTime(this.firstMs) : null,
      lastGpsTime: epochs > 0 ? formatGpsTime(this.lastMs) : null,
      intervalSeconds: intervalMs / 1000 || null,
      gaps: {
        count: gaps.reduce((sum, [, count]) => sum + count, 0),
        missingEpochs: gaps.reduce((sum, [stepMs, count]) => sum + count * (Math.round(stepMs / intervalMs) - 1), 0),
        longest: longest.map(({ fromMs, stepMs }) => ({
          from: formatGpsTime(fromMs),
          to: formatGpsTime(fromMs + stepMs),
          seconds: stepMs / 1000,
        })),
      },
      repeatedEpochs,
      tagOffsetMs: tenths(this.tagOffsetS * 1000),
      satellitesPerEpoch:
        epochs > 0 ? { least: inView.least, mean: tenths(inView.sum / epochs), most: inView.most } : null,
      signals: [...this.tallies.values()].map(signalQuality).sort(bySystemAndCode),
    };
  }

  private addStep(fromMs: GpsMs, stepMs: number): void {
    this.steps.set(stepMs, (this.steps.get(stepMs) ?? 0) + 1);
    if (stepMs <= (this.longest[LONGEST_GAPS - 1]?.stepMs ?? 0)) return;
    this.longest = [...this.longest, { fromMs, stepMs }].sort((a, b) => b.stepMs - a.stepMs).slice(0, LONGEST_GAPS);
  }

  private addSignal({ satellite, code, phaseCycles, cn0DbHz, slip, halfCycle }: Signal): void {
    const system = satellite[0];
    let tally = this.tallies.get(system + code);
    if (!tally) {
      const zeros = { measurements: 0, phases: 0, slips: 0, halfCycles: 0, strengths: 0, strengthSumDbHz: 0 };
      tally = { system, code, locked: new Map(), ...zeros };
      this.tallies.set(system + code, tally);
    }
    const locked = tally.locked.get(satellite);
    if (!locked) tally.locked.set(satellite, phaseCycles !== undefined);
    tally.measurements++;
    if (cn0DbHz !== undefined) tally.strengths++;
    tally.strengthSumDbHz += cn0DbHz ?? 0;
    if (phaseCycles === undefined) return;
    tally.phases++;
    if (slip && locked) tally.slips++;
    if (halfCycle) tally.halfCycles++;
  }
}

function tenths(value: number): number {
  return Math.round(value * 10) / 10;
}

function signalQuality({ system, code, locked, strengths, strengthSumDbHz, ...counts }: Tally): SignalQuality {
  const meanCn0DbHz = strengths > 0 ? tenths(strengthSumDbHz / strengths) : null;
  return { system, code, satellites: locked.size, ...counts, meanCn0DbHz };
}

function bySystemAndCode(a: SignalQuality, b: SignalQuality): number {
  const rank = ({ system }: SignalQuality): number => `${SOLVED_SYSTEMS}RSI`.indexOf(system);
  return rank(a) - rank(b) || (a.code < b.code ? -1 : 1);
}

/** Phases of the systems that are solved, on the first band and on the others; the best code of each system counts. */
export function solvablePhases(signals: readonly SignalQuality[]): { first: number; second: number } {
  const most = (system: string, upper: boolean): number => {
    const onBand = signals.filter((one) => one.system === system && isUpperBand(systemOf(system), one.code) === upper);
    return Math.max(0, ...onBand.map(({ phases }) => phases));
  };
  const total = (upper: boolean): number => [...SOLVED_SYSTEMS].reduce((sum, system) => sum + most(system, upper), 0);
  return { first: total(true), second: total(false) };
}
