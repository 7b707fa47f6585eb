// Baselines' single differences on their way between threads. Copying them as objects would cost more than solving them.
import type { Vector3 } from '../gnss/frames.js';
import { type SatelliteId, SOLVED_SYSTEMS } from '../gnss/signals.js';
import { BANDS, type Band, type Reading, SLOT_COUNT } from '../solver/reduction/arcs.js';
import { type Difference, Link } from '../solver/reduction/difference.js';

/** How many numbers stand for each. */
const [LINK, READING, DIFFERENCE]: number[] = [14, 8, 8];

const SATELLITES: readonly SatelliteId[] = Array.from(
  { length: SLOT_COUNT },
  (_, slot) => `${SOLVED_SYSTEMS[Math.floor(slot / 100)]}${String(slot % 100).padStart(2, '0')}`,
);

export class LinkWriter {
  private numbers: Float64Array = new Float64Array(0);
  private length: number = 0;

  write(links: readonly Link[]): void {
    this.reserve(1);
    this.numbers[this.length++] = links.length;
    for (const link of links) this.writeLink(link);
  }

  /** All that was written since the last call. */
  take(): Float64Array<ArrayBuffer> {
    const written = this.numbers.slice(0, this.length);
    this.length = 0;
    return written;
  }

  private reserve(count: number): void {
    if (this.length + count <= this.numbers.length) return;
    const grown = new Float64Array(2 * (this.length + count));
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

/** Gives the lists of a `LinkWriter` back, in the order in which they were written. */
export class LinkReader {
  private at: number = 0;

  constructor(private readonly numbers: Float64Array) {}

  read(): Link[] {
    const links: Link[] = [];
    for (let left = this.next(); left > 0; left--) links.push(this.readLink());
    return links;
  }

  private next(): number {
    return this.numbers[this.at++];
  }

  private nextVector(): Vector3 {
    return [this.next(), this.next(), this.next()];
  }

  private readLink(): Link {
    const readings: Reading[] = [];
    for (let left = this.next(); left > 0; left--) {
      readings.push({
        band: BANDS[this.next()] as Band,
        key: this.next() | 0,
        phaseM: this.next(),
        rangeM: this.next(),
        cn0DbHz: this.next(),
        deficit: this.next(),
        arc: this.next(),
        halfCycle: this.next() === 1,
      });
    }
    const differences: Difference[] = [];
    for (let left = this.next(); left > 0; left--) {
      differences.push({
        band: BANDS[this.next()] as Band,
        key: this.next() | 0,
        phaseM: this.next(),
        rangeM: this.next(),
        arc: this.next(),
        baseArc: this.next(),
        halfCycle: this.next() === 1,
        shade: this.next(),
      });
    }
    const slot = this.next() | 0;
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
