// Integers for the arcs that the search left out or never saw, from what the fixed arcs predict of them.
import type { Band } from '../reduction/arcs.js';
import type { Ambiguity } from './integers.js';
import { LEAST_SPREAD } from './noise.js';

/** One phase less its prediction: its ambiguity and its errors. */
export interface Sample {
  arc: number;
  band: Band;
  group: number;
  halfCycle: boolean;
  valueM: number;
  /** Variances: of its own error, of what all the satellite's bands share, and of the ionosphere on L1. */
  localM2: number;
  sharedM2: number;
  ionosphereM2: number;
}

/** The weighted sums of one arc's samples, or of two arcs' simultaneous ones. */
interface Tally {
  sums: Sample[];
  weight: number;
}

/** The nearest integers must have these odds against the next, and miss by at most so many cycles or deviations. */
const SURE = { odds: 20, cycles: 0.3, sigmas: 4, slackCycles: 0.05 };
/** The first band's integers that are tried on each side of the nearest. */
const REACH: number = 6;

/** Errors last, so a mean is taken to be no better than a typical one of its samples. */
export class Extension {
  private readonly tallies: Map<number, Tally> = new Map();

  constructor(private readonly ambiguities: Map<number, Ambiguity>) {}

  /** One satellite's phases at one frame, the upper band first. */
  add(samples: readonly Sample[]): void {
    const [upper] = samples;
    for (const own of samples) {
      if (!this.isFixed(own)) this.tally([own]);
      if (own.band.dispersion - upper.band.dispersion < LEAST_SPREAD || own.halfCycle || upper.halfCycle) continue;
      if (!this.isFixed(own) || !this.isFixed(upper)) this.tally([upper, own]);
    }
  }

  /** Pairs come first: two bands tell the ionosphere from a cycle, and one alone may not. */
  fix(): void {
    const means = [...this.tallies.values()].map(({ sums, weight }) =>
      sums.map((sum) => ({
        ...sum,
        valueM: sum.valueM / weight,
        localM2: sum.localM2 / weight,
        sharedM2: sum.sharedM2 / weight,
        ionosphereM2: sum.ionosphereM2 / weight,
      })),
    );
    for (const [upper, lower] of means) if (lower) this.fixPair(upper, lower);
    for (const [own, other] of means) if (!other && !this.isFixed(own)) this.fixAlone(own);
  }

  private isFixed({ arc }: Sample): boolean {
    return this.ambiguities.get(arc)?.fixed ?? false;
  }

  private tally(samples: readonly Sample[]): void {
    const key = samples[0].arc + (samples[1] ? (samples[1].arc + 1) * 2 ** 24 : 0);
    const tally = this.tallies.get(key) ?? {
      sums: samples.map((own) => ({ ...own, valueM: 0, localM2: 0, sharedM2: 0, ionosphereM2: 0 })),
      weight: 0,
    };
    this.tallies.set(key, tally);
    if (samples.some(({ group }, at) => group !== tally.sums[at].group)) return;
    const weight = 1 / varianceOf(samples[0]);
    tally.weight += weight;
    for (const [at, own] of samples.entries()) {
      const sum = tally.sums[at];
      sum.valueM += weight * own.valueM;
      sum.localM2 += weight * own.localM2;
      sum.sharedM2 += weight * own.sharedM2;
      sum.ionosphereM2 += weight * own.ionosphereM2;
    }
  }

  private set({ arc, group, band }: Sample, cycles: number): void {
    this.ambiguities.set(arc, { group, valueM: cycles * band.wavelengthM, fixed: true });
  }

  private fixAlone(own: Sample): void {
    const cycles = own.valueM / own.band.wavelengthM;
    const sd = Math.sqrt(varianceOf(own)) / own.band.wavelengthM;
    const unit = own.halfCycle && Math.abs(cycles - Math.round(cycles)) > SURE.cycles ? 0.5 : 1;
    const nearest = Math.round(cycles / unit) * unit;
    const miss = Math.abs(cycles - nearest);
    const logOdds = (unit * (unit - 2 * miss)) / (2 * sd * sd);
    if (logOdds > Math.log(SURE.odds) && miss < Math.min(SURE.cycles * unit, SURE.slackCycles + SURE.sigmas * sd))
      this.set(own, nearest);
  }

  /** Integer least squares in two dimensions. An arc that is fixed keeps its integer. */
  private fixPair(upper: Sample, lower: Sample): void {
    const upperM2 = varianceOf(upper);
    const bothM2 =
      Math.min(upper.sharedM2, lower.sharedM2) + upper.band.dispersion * lower.band.dispersion * upper.ionosphereM2;
    const lowerM2 = varianceOf(lower) - (bothM2 * bothM2) / upperM2;
    const around = (own: Sample, valueM: number, reach: number): number[] => {
      const known = this.isFixed(own) ? this.ambiguities.get(own.arc)?.valueM : undefined;
      if (known !== undefined) return [known / own.band.wavelengthM];
      const nearest = Math.round(valueM / own.band.wavelengthM);
      return Array.from({ length: 2 * reach + 1 }, (_, at) => nearest + at - reach);
    };
    const [best, next] = around(upper, upper.valueM, REACH)
      .flatMap((first) => {
        const missM = upper.valueM - first * upper.band.wavelengthM;
        const valueM = lower.valueM - (bothM2 / upperM2) * missM;
        return around(lower, valueM, 1).map((second) => ({
          first,
          second,
          chiSquare: missM ** 2 / upperM2 + (valueM - second * lower.band.wavelengthM) ** 2 / lowerM2,
        }));
      })
      .sort((a, b) => a.chiSquare - b.chiSquare);
    if (!next || best.chiSquare > SURE.sigmas ** 2 || next.chiSquare - best.chiSquare < 2 * Math.log(SURE.odds)) return;
    this.set(upper, best.first);
    this.set(lower, best.second);
  }
}

function varianceOf({ band, localM2, sharedM2, ionosphereM2 }: Sample): number {
  return localM2 + sharedM2 + band.dispersion ** 2 * ionosphereM2;
}
