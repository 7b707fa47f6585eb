/** What a hub is sent in the place of records that the card did not give back. */
import type { GpsMs } from '../../gnss/time.js';
import { encodeRecord, epochMsOf } from '../../link/records.js';
import type { Segment } from './segment.js';

/** The holes between two sound epochs, or between one and an end of the file. */
interface Gap {
  firstGpsMs: GpsMs;
  lastGpsMs: GpsMs;
  indexes: number[];
  /** The epochs on both sides follow each other, so only orbits are missing. */
  lacksNoEpoch: boolean;
}

function gapsOf(segment: Segment, timesMs: readonly (GpsMs | undefined)[], isHole: (index: number) => boolean): Gap[] {
  const soundMs = timesMs.filter((gpsMs) => gpsMs !== undefined);
  const stepsMs = timesMs.map((gpsMs = Number.NaN, index) => gpsMs - (timesMs[index - 1] ?? Number.NaN));
  const intervalMs = Math.min(...stepsMs.filter((stepMs) => stepMs > 0));
  const gaps = [segment.firstGpsMs, ...soundMs].map((firstGpsMs, index): Gap => {
    const lastGpsMs = Math.max(firstGpsMs, soundMs[index] ?? segment.lastGpsMs);
    const isAtEnd = index === 0 || index === soundMs.length;
    const lacksNoEpoch = !isAtEnd && lastGpsMs - firstGpsMs === intervalMs;
    return { firstGpsMs, lastGpsMs, indexes: [], lacksNoEpoch };
  });
  let passed = 0;
  for (const [index, gpsMs] of timesMs.entries()) {
    if (gpsMs !== undefined) passed++;
    else if (isHole(index)) gaps[passed].indexes.push(index);
  }
  return gaps.filter(({ indexes }) => indexes.length > 0);
}

/**
 * Gives all the records of a file, with a report of loss in each hole, and the number of epochs that are lost.
 * The first hole of a gap that a hub lacks has the count for the whole gap, and the others report nothing. The file's
 * name says how many epochs it had, so orbits are not counted, nor is what the hubs have already.
 */
export function fillHoles(
  segment: Segment,
  found: readonly (Uint8Array | undefined)[],
  isDelivered: (index: number) => boolean,
): { records: Uint8Array[]; lostEpochs: number } {
  const nothing = encodeRecord({ kind: 'loss', loss: { firstGpsMs: 0, lastGpsMs: 0, epochs: 0 } });
  const records = Array.from({ length: segment.count }, (_, index) => found[index] ?? nothing);
  if (!records.includes(nothing)) return { records, lostEpochs: 0 };
  const timesMs = records.map(epochMsOf);
  const missingEpochs = segment.epochs - timesMs.filter((gpsMs) => gpsMs !== undefined).length;
  let lostEpochs = 0;
  for (const gap of gapsOf(segment, timesMs, (index) => !found[index] && !isDelivered(index))) {
    const { firstGpsMs, lastGpsMs, indexes } = gap;
    const epochs = gap.lacksNoEpoch ? 0 : Math.min(indexes.length, missingEpochs - lostEpochs);
    if (epochs <= 0) continue;
    records[indexes[0]] = encodeRecord({ kind: 'loss', loss: { firstGpsMs, lastGpsMs, epochs } });
    lostEpochs += epochs;
  }
  return { records, lostEpochs };
}
