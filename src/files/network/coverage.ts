import type { NetworkConfig } from '../../config/network.js';
import type { Navigation } from '../../gnss/navigation.js';
import type { NetworkEpoch } from '../../gnss/observation.js';
import { formatGpsTime, type GpsMs, MS_PER_MINUTE } from '../../gnss/time.js';
import type { Catalogue } from './catalogue.js';
import type { Reading } from './source-files.js';

interface Span {
  firstMs: GpsMs;
  lastMs: GpsMs;
}

/** A double difference in three dimensions needs four. */
const FEWEST_ORBITS: number = 4;

function extended(span: Span | undefined, gpsMs: GpsMs): Span {
  return { firstMs: span?.firstMs ?? gpsMs, lastMs: gpsMs };
}

function spanText({ firstMs, lastMs }: Span): string {
  return `${formatGpsTime(firstMs)} to ${formatGpsTime(lastMs)}`;
}

/** Watches a whole pass over the files for the two faults that leave nothing to solve: no overlap, and no orbits. */
export class Coverage {
  private readonly stations: Map<string, Span & { paired: boolean }> = new Map();
  private withOrbits: boolean = false;
  private withoutOrbits: Span | undefined;
  private nextLookMs: GpsMs = 0;

  constructor(
    private readonly config: NetworkConfig,
    private readonly catalogue: Catalogue,
  ) {}

  add({ gpsMs, stations }: NetworkEpoch, navigation: Navigation): void {
    for (const id of stations.keys()) {
      const span = this.stations.get(id) ?? { firstMs: gpsMs, lastMs: gpsMs, paired: false };
      span.lastMs = gpsMs;
      span.paired ||= stations.size > 1;
      this.stations.set(id, span);
    }
    if (gpsMs < this.nextLookMs) return;
    this.nextLookMs = gpsMs + 5 * MS_PER_MINUTE;
    const seen = new Set([...stations.values()].flatMap(({ signals }) => signals.map(({ satellite }) => satellite)));
    const orbits = [...seen].filter((satellite) => navigation.rough.select(satellite, gpsMs)).length;
    if (orbits > 0 && orbits >= Math.min(FEWEST_ORBITS, seen.size)) this.withOrbits = true;
    else if (seen.size >= FEWEST_ORBITS) this.withoutOrbits = extended(this.withoutOrbits, gpsMs);
  }

  report(reading: Reading): void {
    const alone = [...this.stations].filter(([, { paired }]) => !paired);
    for (const [id, span] of alone.slice(0, alone.length === this.stations.size ? 1 : undefined)) {
      const others = [...this.stations].filter(([other]) => other !== id);
      const [otherId, otherSpan] = others.find(([other]) => other === this.config.reference) ?? others[0] ?? [];
      if (!otherSpan) continue;
      const apart = span.lastMs < otherSpan.firstMs || otherSpan.lastMs < span.firstMs;
      reading.defer(
        `${this.config.path}: the files of ${id} (${this.catalogue.stations.get(id)?.files[0].path}) do not overlap in time with those of any other station: ` +
          `${id} runs from ${spanText(span)} GPS, and ${otherId} from ${spanText(otherSpan)}` +
          (apart ? '; give files of the same time' : ', but never at the same instant; record on common round seconds'),
      );
    }
    if (!this.withoutOrbits) return;
    const [first] = this.catalogue.navigation.filter(({ kind }) => kind === 'navigation');
    const found = first ? ` (those of ${first.path} start at ${formatGpsTime(first.firstMs)})` : '';
    const message = `${this.config.path}: there are no ephemerides, or too few, for the satellites seen from ${spanText(this.withoutOrbits)} GPS${found}; list a navigation file of that day under "navigation"`;
    if (this.withOrbits) reading.warn(message);
    else reading.defer(message);
  }
}
