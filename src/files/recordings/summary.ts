import type { Format } from '../../formats/detect.js';
import { RAD_PER_DEG } from '../../gnss/constants.js';
import { ecefToGeodetic, norm, subtract, type Vector3 } from '../../gnss/frames.js';
import { SOLVED_SYSTEMS } from '../../gnss/signals.js';
import { type Quality, solvablePhases } from './quality.js';
import { overlapMs, type Scan } from './scan.js';

/** What `inspect --json` prints. docs/formats.md describes each field. */
export interface Summary extends Quality {
  version: 1;
  file: string;
  format: Format;
  description: string;
  station: {
    name: string | null;
    receiver: string | null;
    antenna: string | null;
    antennaHeightM: number | null;
    llh: Vector3 | null;
    positionFrom: 'file' | 'code' | null;
  };
  spanSeconds: number;
  ephemerides: Record<string, number>;
  counts: Readonly<Record<string, number>>;
  truncated: boolean;
  notes: string[];
}

/** A code position is good to some metres, so a stated position further from it than this is wrong. */
export const FAR_M: number = 100;
/** Under an open sky a sound antenna averages 40 to 47 dB-Hz on the first band. */
const WEAK_DB_HZ: number = 35;
const MANY_SLIPS: number = 0.01;

/** To about a centimetre. */
export function llhOf(ecefM: Vector3): Vector3 {
  const { latitudeRad, longitudeRad, heightM } = ecefToGeodetic(ecefM);
  return [+(latitudeRad / RAD_PER_DEG).toFixed(7), +(longitudeRad / RAD_PER_DEG).toFixed(7), +heightM.toFixed(2)];
}

export const DATE_NEEDED: string = 'this RTCM 3 holds no date; give the day of its recording with --date';

function withoutDates(quality: Quality): Quality {
  const longest = quality.gaps.longest.map(({ from, to, seconds }) => ({
    from: from.slice(11),
    to: to.slice(11),
    seconds,
  }));
  return { ...quality, firstGpsTime: null, lastGpsTime: null, gaps: { ...quality.gaps, longest } };
}

export function summarise(scan: Scan): Summary {
  const { station, quality, span } = scan;
  const positionEcefM = station.markerEcefM ?? scan.codeEcefM;
  return {
    version: 1,
    file: scan.path,
    format: scan.format,
    description: scan.description,
    station: {
      name: station.name ?? null,
      receiver: station.receiverType ?? null,
      antenna: station.antennaType ?? null,
      antennaHeightM: station.antennaOffsetEnuM ? +station.antennaOffsetEnuM[2].toFixed(4) : null,
      llh: positionEcefM ? llhOf(positionEcefM) : null,
      positionFrom: station.markerEcefM ? 'file' : positionEcefM ? 'code' : null,
    },
    spanSeconds: quality.epochs > 0 ? (span.toMs - span.fromMs) / 1000 : 0,
    ...(scan.undated ? withoutDates(quality) : quality),
    ephemerides: scan.ephemerides,
    counts: scan.counts,
    truncated: scan.cut !== undefined,
    notes: [
      ...scan.warnings.map((warning) => warning.slice(scan.path.length + 2)),
      ...(scan.undated ? [DATE_NEEDED] : []),
      ...advice(scan),
    ],
  };
}

/** A second band serves if it has a phase for at least this share of the first band's. */
const SECOND_BAND_SHARE: number = 0.3;

export function hasTwoBands({ signals }: Quality): boolean {
  const { first, second } = solvablePhases(signals);
  return first > 0 && second >= SECOND_BAND_SHARE * first;
}

function advice({ format, quality, station, codeEcefM, span, ephemerisSpan, ephemerides }: Scan): string[] {
  if (quality.epochs === 0) {
    if (format === 'ubx') return ['there are no raw measurements; to be a station, the receiver must send RXM-RAWX'];
    return Object.keys(ephemerides).length > 0 ? [] : ['there is no measurement or ephemeris that can be solved'];
  }
  const [main] = quality.signals
    .filter(({ system }) => SOLVED_SYSTEMS.includes(system))
    .sort((a, b) => b.phases - a.phases);
  if (!main?.phases) return ['there is no carrier phase of GPS, Galileo, BeiDou or QZSS, so nothing can be solved'];
  const offM = station.markerEcefM && codeEcefM ? norm(subtract(station.markerEcefM, codeEcefM)) : 0;
  const notes: readonly (readonly [boolean, string])[] = [
    [!hasTwoBands(quality), 'with one band this can be an inner station, but not a fiducial'],
    [
      !(overlapMs(span, ephemerisSpan) >= 0),
      'to be solved, it needs ephemerides from a navigation file or another stream',
    ],
    [offM > FAR_M, `the file's position is ${Math.round(offM)} m from where the code puts the receiver`],
    [quality.repeatedEpochs > 0, `${quality.repeatedEpochs} epochs are repeated or out of order`],
    [(main.meanCn0DbHz ?? WEAK_DB_HZ) < WEAK_DB_HZ, 'signals are weak: check the antenna, its cable and its sky'],
    [main.slips > MANY_SLIPS * main.phases, 'lock is often lost: look for obstacles, interference or a lossy log'],
    [main.halfCycles > main.phases / 2, 'most phases are flagged as half a cycle in doubt'],
  ];
  return notes.filter(([holds]) => holds).map(([, note]) => note);
}
