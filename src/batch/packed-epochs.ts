// Solved epochs on their way to the sessions' threads. Copying them as objects would cost more than solving them.
import type { Vector3 } from '../gnss/frames.js';
import { type SatelliteId, SOLVED_SYSTEMS } from '../gnss/signals.js';
import type { BaselineEpoch } from '../solver/baseline/observed.js';
import { BANDS, type Band, type Reading, SLOT_COUNT } from '../solver/reduction/arcs.js';
import { type Difference, Link } from '../solver/reduction/difference.js';
import type { Solution } from '../solver/results.js';
import { packSolution, SOLUTION_NUMBERS, unpackSolution } from '../solver/sessions/final.js';
import type { ObservedEpoch } from '../solver/sessions/solver.js';

/** How many numbers stand for each. */
const [BASELINE, LINK, READING, DIFFERENCE]: number[] = [11, 14, 8, 8];

const SATELLITES: readonly SatelliteId[] = Array.from(
  { length: SLOT_COUNT },
  (_, slot) => `${SOLVED_SYSTEMS[Math.floor(slot / 100)]}${String(slot % 100).padStart(2, '0')}`,
);

/** Stations are numbered by their place in `ids`. */
export class EpochWriter {
  private numbers: Float64Array = new Float64Array(0);
  private length: number = 0;

  constructor(private readonly ids: readonly string[]) {}

  write({ gpsMs, solutions, baselines = [] }: ObservedEpoch): void {
    this.reserve(3 + solutions.length * (1 + SOLUTION_NUMBERS));
    this.put(gpsMs);
    this.put(solutions.length);
    for (const solution of solutions) {
      this.put(this.ids.indexOf(solution.station));
      packSolution(this.numbers, this.length, solution);
      this.length += SOLUTION_NUMBERS;
    }
    this.put(baselines.length);
    for (const baseline of baselines) this.writeBaseline(baseline);
  }

  /** All that was written since the last call. */
  take(): Float64Array<ArrayBuffer> {
    const written = this.numbers.slice(0, this.length);
    this.length = 0;
    return written;
  }

  private put(value: number): void {
    this.numbers[this.length++] = value;
  }

  private writeBaseline({ station, base, gpsMs, originEnuM, expected, links }: BaselineEpoch): void {
    this.reserve(BASELINE);
    this.put(this.ids.indexOf(station));
    this.put(this.ids.indexOf(base));
    this.put(gpsMs);
    for (let axis = 0; axis < 3; axis++) this.put(originEnuM[axis]);
    this.put(expected.distanceM);
    this.put(expected.ionosphereM2);
    this.put(expected.commonM2);
    this.put(expected.zenithM2);
    this.put(links.length);
    for (const link of links) this.writeLink(link);
  }

  private reserve(count: number): void {
    if (this.length + count <= this.numbers.length) return;
    const grown = new Float64Array(Math.ceil(1.25 * (this.length + count)));
    grown.set(this.numbers);
    this.numbers = grown;
  }

  private writeLink({ sighting, differences, weakness, uncorrectedM2, roughness, leadDb }: Link): void {
    const { slot, towardsEnu, partials, wetMapping, readings } = sighting;
    this.reserve(LINK + READING * readings.length + DIFFERENCE * differences.length);
    const { numbers } = this;
    let at = this.length;
    numbers[at++] = readings.length;
    for (const { band, key, phaseM, rangeM, cn0DbHz, deficit, arc, halfCycle } of readings) {
      numbers[at++] = band.index;
      numbers[at++] = key;
      numbers[at++] = phaseM;
      numbers[at++] = rangeM;
      numbers[at++] = cn0DbHz;
      numbers[at++] = deficit;
      numbers[at++] = arc;
      numbers[at++] = halfCycle ? 1 : 0;
    }
    numbers[at++] = differences.length;
    for (const { band, key, phaseM, rangeM, arc, baseArc, halfCycle, shade } of differences) {
      numbers[at++] = band.index;
      numbers[at++] = key;
      numbers[at++] = phaseM;
      numbers[at++] = rangeM;
      numbers[at++] = arc;
      numbers[at++] = baseArc;
      numbers[at++] = halfCycle ? 1 : 0;
      numbers[at++] = shade;
    }
    numbers[at++] = slot;
    for (let axis = 0; axis < 3; axis++) numbers[at++] = towardsEnu[axis];
    for (let axis = 0; axis < 3; axis++) numbers[at++] = partials[axis];
    numbers[at++] = wetMapping;
    numbers[at++] = weakness;
    numbers[at++] = uncorrectedM2;
    numbers[at++] = roughness;
    numbers[at++] = leadDb;
    this.length = at;
  }
}

/** Gives the epochs of an `EpochWriter` back, in the order in which they were written. */
export class EpochReader {
  private at: number = 0;

  constructor(
    private readonly ids: readonly string[],
    private readonly numbers: Float64Array,
  ) {}

  /** Undefined after the last. */
  read(): ObservedEpoch | undefined {
    if (this.at === this.numbers.length) return undefined;
    const gpsMs = this.next();
    const solutions: Solution[] = [];
    for (let left = this.next(); left > 0; left--, this.at += SOLUTION_NUMBERS) {
      const station = this.ids[this.next()];
      solutions.push(unpackSolution(this.numbers, this.at, station));
    }
    const baselines: BaselineEpoch[] = [];
    for (let left = this.next(); left > 0; left--) baselines.push(this.readBaseline());
    return { gpsMs, solutions, baselines };
  }

  private readBaseline(): BaselineEpoch {
    const links: Link[] = [];
    const baseline = {
      station: this.ids[this.next()],
      base: this.ids[this.next()],
      gpsMs: this.next(),
      originEnuM: this.nextVector(),
      expected: { distanceM: this.next(), ionosphereM2: this.next(), commonM2: this.next(), zenithM2: this.next() },
      links,
    };
    for (let left = this.next(); left > 0; left--) links.push(this.readLink());
    return baseline;
  }

  private next(): number {
    return this.numbers[this.at++];
  }

  /** Unlike `next`, it gives V8 a small integer where it can, as the objects had at first. */
  private nextWhole(): number {
    return Math.trunc(this.next());
  }

  private nextVector(): Vector3 {
    return [this.next(), this.next(), this.next()];
  }

  private readLink(): Link {
    const readings: Reading[] = [];
    for (let left = this.next(); left > 0; left--) {
      readings.push({
        band: BANDS[this.next()] as Band,
        key: this.nextWhole(),
        phaseM: this.next(),
        rangeM: this.next(),
        cn0DbHz: this.next(),
        deficit: this.next(),
        arc: this.nextWhole(),
        halfCycle: this.next() === 1,
      });
    }
    const differences: Difference[] = [];
    for (let left = this.next(); left > 0; left--) {
      differences.push({
        band: BANDS[this.next()] as Band,
        key: this.nextWhole(),
        phaseM: this.next(),
        rangeM: this.next(),
        arc: this.nextWhole(),
        baseArc: this.nextWhole(),
        halfCycle: this.next() === 1,
        shade: this.next(),
      });
    }
    const slot = this.nextWhole();
    const sighting = {
      satellite: SATELLITES[slot],
      slot,
      towardsEnu: this.nextVector(),
      partials: this.nextVector(),
      wetMapping: this.next(),
      readings,
    };
    const link = new Link(sighting, differences, this.next());
    link.uncorrectedM2 = this.next();
    link.roughness = this.next();
    link.leadDb = this.next();
    return link;
  }
}
