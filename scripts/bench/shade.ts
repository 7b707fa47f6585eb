// Measures what a shaded sky does to a still station's signals, against a base close by. It needs no solver: with the
// position known, a single difference holds only the clocks, a whole number of cycles and the error.
import { RAD_PER_DEG } from '../../src/gnss/constants.js';
import type { Navigation } from '../../src/gnss/navigation.js';
import type { NetworkEpoch } from '../../src/gnss/observation.js';
import { median } from '../../src/solver/algebra/statistics.js';
import type { Station } from '../../src/solver/network.js';
import { newArcs, trackEpoch } from '../../src/solver/reduction/arcs.js';
import { placeOf, reduce } from '../../src/solver/reduction/reduce.js';
import { Sky } from '../../src/solver/reduction/sky.js';

/** One first-band signal that the base has at one epoch. What the station lacks is NaN. */
export interface Sample {
  gpsMs: number;
  satellite: string;
  azimuthDeg: number;
  elevationDeg: number;
  baseDbHz: number;
  /** How much weaker the signal is at the station. */
  lossDb: number;
  /** Less the nearest whole cycle. */
  phaseM: number;
  codeM: number;
  arc: number;
}

const SIN_MASK: number = Math.sin(10 * RAD_PER_DEG);

export async function samplesOf(
  epochs: Iterable<NetworkEpoch> | AsyncIterable<NetworkEpoch>,
  navigation: Navigation,
  pair: readonly [base: Station, station: Station],
): Promise<Sample[]> {
  const arcs = pair.map(newArcs);
  const rules = { systems: 'C', allBands: false, counter: { arcs: 0 } };
  const samples: Sample[] = [];
  for await (const { gpsMs, stations } of epochs) {
    const sky = new Sky(navigation, gpsMs);
    const [base, own] = pair.map((station, at) => {
      const epoch = stations.get(station.id);
      const place = placeOf(station, [0, 0, 0], gpsMs);
      return epoch ? reduce(trackEpoch(arcs[at], epoch, gpsMs, rules), place, sky, SIN_MASK) : [];
    });
    if (own.length === 0) continue;
    const b1i = ({ band }: { band: { index: number } }): boolean => band.index % 10 === 2;
    let lengthM = 0;
    const now = base.flatMap(({ satellite, towardsEnu: [east, north, up], readings }): Sample[] => {
      const there = readings.find(b1i);
      const here = own.find((other) => other.satellite === satellite)?.readings.find(b1i);
      if (!there) return [];
      lengthM = there.band.wavelengthM;
      return [
        {
          gpsMs,
          satellite,
          azimuthDeg: (Math.atan2(east, north) / RAD_PER_DEG + 360) % 360,
          elevationDeg: Math.asin(up) / RAD_PER_DEG,
          baseDbHz: there.cn0DbHz,
          lossDb: there.cn0DbHz - (here?.cn0DbHz ?? Number.NaN),
          phaseM: (here?.phaseM ?? Number.NaN) - there.phaseM,
          codeM: (here?.rangeM ?? Number.NaN) - there.rangeM,
          arc: here?.arc ?? Number.NaN,
        },
      ];
    });
    samples.push(...withoutClocks(now, lengthM));
  }
  return samples;
}

/** The clocks come from the least shaded signals: a mean on the circle for the phase, and a median for the code. */
function withoutClocks(samples: Sample[], lengthM: number): Sample[] {
  const whole = samples.filter(({ phaseM, codeM, lossDb }) => Number.isFinite(phaseM + codeM + lossDb));
  const best = whole.toSorted((a, b) => a.lossDb - b.lossDb).slice(0, 5);
  const sum = (part: (angleRad: number) => number): number =>
    best.reduce((all, { phaseM, lossDb }) => all + 10 ** (-lossDb / 10) * part((2 * Math.PI * phaseM) / lengthM), 0);
  const clockCycles = Math.atan2(sum(Math.sin), sum(Math.cos)) / (2 * Math.PI);
  const clockM = median(best.map(({ codeM }) => codeM));
  return samples.map((sample) => {
    const cycles = sample.phaseM / lengthM - clockCycles;
    return { ...sample, phaseM: (cycles - Math.round(cycles)) * lengthM, codeM: sample.codeM - clockM };
  });
}

export function quantile(values: readonly number[], share: number): number {
  const sorted = Float64Array.from(values.filter(Number.isFinite)).sort();
  return sorted[Math.floor(share * (sorted.length - 1))] ?? Number.NaN;
}

const rms = (values: readonly number[]): number =>
  Math.sqrt(values.reduce((sum, value) => sum + value * value, 0) / values.length);

/** Each sample with a phase, beside the same satellite's `afterMs` later. */
function pairs(samples: readonly Sample[], afterMs: number): [Sample, Sample][] {
  const byTime = new Map(samples.map((sample) => [`${sample.satellite}${sample.gpsMs}`, sample]));
  return samples.flatMap((sample): [Sample, Sample][] => {
    const later = byTime.get(`${sample.satellite}${sample.gpsMs + afterMs}`);
    return later ? [[sample, later]] : [];
  });
}

function correlation(both: readonly [Sample, Sample][], of: (sample: Sample) => number): number {
  const values = both.map(([a, b]) => [of(a), of(b)]).filter(([a, b]) => Number.isFinite(a + b));
  const products = values.reduce((sum, [a, b]) => sum + a * b, 0) / values.length;
  return products / rms(values.map(([a]) => a)) / rms(values.map(([, b]) => b));
}

/** The figures by which two shaded sites are compared, of samples 15 s apart. */
export function shadeFigures(samples: readonly Sample[]): Record<string, number> {
  const held = samples.filter(({ phaseM, lossDb }) => Number.isFinite(phaseM + lossDb));
  const figures: Record<string, number> = { "phases, % of the base's": (100 * held.length) / samples.length };
  for (const [low, high] of [
    [-99, 3],
    [3, 6],
    [6, 10],
    [10, 15],
    [15, 99],
  ]) {
    const name = low < 0 ? `under ${high} dB` : high > 90 ? `over ${low} dB` : `${low}-${high} dB`;
    const part = held.filter(({ lossDb }) => lossDb >= low && lossDb < high);
    const codesM = part.map(({ codeM }) => Math.abs(codeM));
    figures[`${name}: % of phases`] = (100 * part.length) / held.length;
    figures[`${name}: phase RMS, mm`] = 1000 * rms(part.map(({ phaseM }) => phaseM));
    figures[`${name}: median code error, m`] = quantile(codesM, 0.5);
    figures[`${name}: 99th percentile, m`] = quantile(codesM, 0.99);
  }
  const lengths = new Map<number, number>();
  for (const { arc } of held) lengths.set(arc, (lengths.get(arc) ?? 0) + 0.25);
  figures['flagged slips an hour of a signal'] = lengths.size / (held.length / 240);
  figures['median arc, minutes'] = quantile([...lengths.values()], 0.5);
  const next = pairs(samples, 15_000).filter(([a]) => Number.isFinite(a.phaseM));
  figures['dropouts an hour of a signal'] = (240 * next.filter(([, b]) => Number.isNaN(b.phaseM)).length) / next.length;
  figures['codes over 20 m off, %'] = (100 * held.filter(({ codeM }) => Math.abs(codeM) > 20).length) / held.length;
  figures['longest code error, m'] = quantile(
    held.map(({ codeM }) => codeM),
    1,
  );
  for (const seconds of [15, 60, 300, 1200]) {
    const both = pairs(held, 1000 * seconds);
    figures[`phase correlation over ${seconds} s`] = correlation(both, ({ phaseM }) => phaseM);
    figures[`code correlation over ${seconds} s`] = correlation(both, ({ codeM }) => codeM);
  }
  // BeiDou's inclined synchronous satellites are back after a sidereal day.
  const synchronous = held.filter(({ satellite }) => /^C0[6-8]/.test(satellite));
  figures['phase correlation over a sidereal day'] = correlation(
    pairs(synchronous, 86_160_000),
    ({ phaseM }) => phaseM,
  );
  return figures;
}
