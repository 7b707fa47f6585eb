import { rounded, roundedTriple } from '../../formats/results/numbers.js';
import type { BaselineSummary } from '../../formats/results/summary.js';
import { type GpsMs, MS_PER_MINUTE } from '../../gnss/time.js';
import type { Solution, Status } from '../../solver/results.js';
import { Spread3 } from './spread.js';

/** While the first integers are found, the scatter speaks of the start and not of the station. */
export const SETTLING_MINUTES: number = 10;
const FEWEST_SETTLED: number = 10;

class Tally {
  readonly epochs: Record<Status, number> = { fixed: 0, float: 0, none: 0 };
  readonly all: Spread3 = new Spread3();
  readonly corrected: Spread3 = new Spread3();
  readonly uncorrected: Spread3 = new Spread3();

  add({ status, position }: Solution): void {
    this.epochs[status]++;
    if (!position) return;
    this.all.add(position.enuM);
    if (status !== 'fixed' || !position.uncorrectedEnuM) return;
    this.corrected.add(position.enuM);
    this.uncorrected.add(position.uncorrectedEnuM);
  }
}

/** One station's scatter with and without the corrections: the paper's Tables 4 and 5. */
export class ScatterTable {
  /** Why the latest epoch with no position had none. */
  reason: Solution['reason'];
  private readonly whole: Tally = new Tally();
  private readonly settled: Tally = new Tally();
  private settledMs: GpsMs | undefined;

  add(solution: Solution): void {
    this.settledMs ??= solution.gpsMs + SETTLING_MINUTES * MS_PER_MINUTE;
    this.reason = solution.reason ?? this.reason;
    this.whole.add(solution);
    if (solution.gpsMs >= this.settledMs) this.settled.add(solution);
  }

  get hasPosition(): boolean {
    return this.whole.all.count > 0;
  }

  summary(corrections: boolean): Omit<BaselineSummary, 'from' | 'to' | 'lengthKm'> {
    const { epochs, all, corrected, uncorrected } =
      this.settled.all.count >= FEWEST_SETTLED ? this.settled : this.whole;
    const gain = (axis: number): number => 100 * (1 - corrected.sd[axis] / uncorrected.sd[axis]) || 0;
    return {
      epochs: this.whole.epochs,
      fixedPercent: rounded((100 * epochs.fixed) / (epochs.fixed + epochs.float + epochs.none) || 0, 2),
      meanEnuM: all.count > 0 ? roundedTriple(all.mean, 5) : undefined,
      scatterEnuM: all.count > 1 ? roundedTriple(all.sd, 5) : undefined,
      comparison:
        corrections && corrected.count > 1
          ? {
              epochs: corrected.count,
              uncorrectedEnuM: roundedTriple(uncorrected.sd, 5),
              correctedEnuM: roundedTriple(corrected.sd, 5),
              improvementPercent: roundedTriple([gain(0), gain(1), gain(2)], 1),
            }
          : undefined,
    };
  }
}
