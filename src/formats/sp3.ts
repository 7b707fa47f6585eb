// Precise orbits, in the SP3 formats a to d. They come out as ephemerides, one for each satellite and hour.
import { InputError } from '../errors.js';
import type { Ephemeris } from '../gnss/ephemeris.js';
import { norm, scale, type Vector3 } from '../gnss/frames.js';
import { fitOrbit, type OrbitPoint } from '../gnss/orbit-fit.js';
import { type SatelliteId, SOLVED_SYSTEMS, satelliteId, systemOf } from '../gnss/signals.js';
import {
  BEIDOU_LAG_S,
  formatGpsTime,
  fromCalendar,
  type GpsMs,
  leapSeconds,
  MS_PER_HOUR,
  MS_PER_MINUTE,
  toGpsMs,
} from '../gnss/time.js';
import type { Decoder, Item } from './decoder.js';
import { Findings, truncated } from './problems.js';
import { asBuffer, LineSplitter } from './text.js';

export interface Sp3Options {
  /** RINEX letters of the systems to read. Default: all that are solved. */
  systems?: string;
  onWarning?: (message: string) => void;
}

/** From each time system to GPS time. */
const TO_GPS_S: Readonly<Record<string, (ms: GpsMs) => number>> = {
  GPS: () => 0,
  GAL: () => 0,
  QZS: () => 0,
  IRN: () => 0,
  // Formats a and b have a placeholder here.
  ccc: () => 0,
  BDT: () => BEIDOU_LAG_S,
  TAI: () => -19,
  UTC: leapSeconds,
  GLO: (ms: GpsMs): number => leapSeconds(ms) - 3 * 3600,
};

/**
 * SP3 gives the centre of mass, and the signal leaves an antenna nearer to the Earth. The IGS's calibrations put that at
 * 0.6 to 1.6 m for most satellites, and half a metre's error costs a millimetre on a baseline of 200 km.
 */
const ANTENNA_BELOW_M: number = 1.1;
const ARC_MS: number = 2 * MS_PER_HOUR;
/** Closer points add nothing to a fit, and with wider ones there are too few to check it by. */
const LEAST_STEP_MS: number = 15 * MS_PER_MINUTE;
const MOST_STEP_MS: number = 20 * MS_PER_MINUTE;
/** An arc that misses a point by more holds a manoeuvre or a wrong digit. */
const MOST_MISS_M: number = 0.5;
/** The format writes 999999.999999 for no clock. */
const NO_CLOCK_US: number = 999_999;

export class Sp3Decoder implements Decoder {
  /** Such as `SP3-d`. */
  version: string = 'SP3';
  readonly counts: Record<string, number>;
  private readonly findings: Findings;
  private readonly systems: string;
  private readonly lines: LineSplitter;
  private readonly tracks: Map<SatelliteId, OrbitPoint[]> = new Map();
  private ready: Item[] = [];
  private toGpsS: ((ms: GpsMs) => number) | undefined;
  /** Of the records being read; undefined while they are passed over. */
  private epochMs: GpsMs | undefined;
  private lastKeptMs: GpsMs = Number.NEGATIVE_INFINITY;
  private closed: boolean = false;
  private gaveAny: boolean = false;

  constructor({ systems = SOLVED_SYSTEMS, onWarning }: Sp3Options = {}) {
    this.systems = [...SOLVED_SYSTEMS].filter((system) => systems.includes(system)).join('');
    this.findings = new Findings(onWarning);
    this.counts = this.findings.counts;
    this.lines = new LineSplitter((bytes, start, end) => this.read(asBuffer(bytes).toString('latin1', start, end)));
  }

  push(chunk: Uint8Array): Item[] {
    this.lines.push(chunk);
    return this.ready.splice(0);
  }

  end(): Item[] {
    return [...this.batches(undefined)].flat();
  }

  *batches(chunk: Uint8Array | undefined): Generator<Item[]> {
    if (chunk) {
      yield this.push(chunk);
      return;
    }
    this.lines.end();
    this.fitAll();
    yield this.ready.splice(0);
    if (!this.closed) throw truncated(`at line ${this.lines.lineNumber}, with no closing "EOF"`);
    if (this.gaveAny || !(this.counts.positions > 0)) return;
    throw new InputError(
      this.counts.noClock === this.counts.positions
        ? 'it has orbits but no satellite clocks. Give an SP3 file with both, as those of the IGS are.'
        : 'it holds no two hours of any orbit at steps of 20 minutes or less. Give a whole SP3 file.',
    );
  }

  private read(line: string): void {
    if (this.lines.unterminated && !line.startsWith('EOF')) return;
    if (line[0] === 'P') this.readPosition(line);
    else if (line[0] === '*') this.readEpoch(line);
    else if (/^#[a-d]/.test(line)) {
      // Files may be joined end to end.
      this.version = `SP3-${line[1]}`;
      this.toGpsS = undefined;
      this.closed = false;
    } else if (line.startsWith('%c') && !this.toGpsS) {
      const name = line.slice(9, 12);
      if (!Object.hasOwn(TO_GPS_S, name)) {
        throw new InputError(`line ${this.lines.lineNumber} names the unknown time system "${name}". Fetch it again.`);
      }
      this.toGpsS = TO_GPS_S[name];
    } else if (line.startsWith('EOF')) {
      this.fitAll();
      this.closed = true;
    }
  }

  private readEpoch(line: string): void {
    const fields = line.slice(1).trim().split(/\s+/).map(Number);
    const [year, month, day, hour, minute, second] = fields;
    this.epochMs = undefined;
    if (fields.length !== 6 || !fields.every(Number.isFinite) || year < 1980 || year > 2200) {
      this.findings.warn('badLines', `line ${this.lines.lineNumber} is not a time; its epoch is left out`);
      return;
    }
    const ownMs = toGpsMs(fromCalendar(year, month, day, hour, minute, second));
    const gpsMs = ownMs + 1000 * (this.toGpsS?.(ownMs) ?? 0);
    if (Math.abs(gpsMs - this.lastKeptMs) < LEAST_STEP_MS) return;
    this.epochMs = gpsMs;
    this.lastKeptMs = gpsMs;
  }

  private readPosition(line: string): void {
    const system = line[1] === ' ' ? 'G' : line[1];
    if (this.epochMs === undefined || !this.systems.includes(system)) return;
    const field = (from: number, to: number): number => Number(line.slice(from, to).trim() || Number.NaN);
    const [number, clockUs] = [field(2, 4), field(46, 60)];
    const centreM: Vector3 = [1000 * field(4, 18), 1000 * field(18, 32), 1000 * field(32, 46)];
    const radiusM = norm(centreM);
    if (!Number.isFinite(radiusM) || !Number.isInteger(number) || number < 1) {
      this.findings.warn('badLines', `line ${this.lines.lineNumber} is not a satellite's position, and is left out`);
      return;
    }
    // Zeros stand for no position, and an M in column 79 for a manoeuvre.
    if (radiusM === 0 || line[78] === 'M') return;
    this.findings.count('positions');
    if (!(Math.abs(clockUs) < NO_CLOCK_US)) this.findings.count('noClock');
    const satellite = satelliteId(systemOf(system), number);
    const track = this.tracks.get(satellite) ?? [];
    this.tracks.set(satellite, track);
    const clockS = Math.abs(clockUs) < NO_CLOCK_US ? clockUs * 1e-6 : Number.NaN;
    track.push({ gpsMs: this.epochMs, ecefM: scale(centreM, 1 - ANTENNA_BELOW_M / radiusM), clockS });
  }

  private fitAll(): void {
    for (const [satellite, track] of this.tracks) {
      for (const stretch of unbroken(track)) {
        for (const ephemeris of this.arcsOf(satellite, stretch)) this.ready.push({ kind: 'ephemeris', ephemeris });
      }
    }
    this.gaveAny ||= this.ready.length > 0;
    this.tracks.clear();
    this.lastKeptMs = Number.NEGATIVE_INFINITY;
  }

  /** An arc for the middle of each hour, from the two hours round it, or from the first or last two. */
  private *arcsOf(satellite: SatelliteId, stretch: readonly OrbitPoint[]): Generator<Ephemeris> {
    const [firstMs, lastMs] = [stretch[0].gpsMs, stretch[stretch.length - 1].gpsMs];
    if (lastMs - firstMs < ARC_MS) return;
    for (let toeMs = (Math.round(firstMs / MS_PER_HOUR) + 0.5) * MS_PER_HOUR; toeMs <= lastMs; toeMs += MS_PER_HOUR) {
      const fromMs = Math.max(firstMs, Math.min(toeMs - ARC_MS / 2, lastMs - ARC_MS));
      const points = stretch.filter(({ gpsMs }) => gpsMs >= fromMs && gpsMs <= fromMs + ARC_MS);
      if (points.filter(({ clockS }) => !Number.isNaN(clockS)).length < 2) continue;
      const { ephemeris, missM } = fitOrbit(satellite, toeMs, points);
      if (missM <= MOST_MISS_M) {
        this.findings.count('ephemerides');
        yield ephemeris;
      } else {
        const when = `near ${formatGpsTime(toeMs)} GPS`;
        this.findings.warn('roughArcs', `the orbit of ${satellite} is not smooth ${when}; that hour is left out`);
      }
    }
  }
}

/** A satellite's points, cut wherever some are missing or the time runs back. */
function unbroken(track: readonly OrbitPoint[]): OrbitPoint[][] {
  const stretches: OrbitPoint[][] = [];
  let lastMs = Number.NEGATIVE_INFINITY;
  for (const point of track) {
    if (point.gpsMs <= lastMs || point.gpsMs - lastMs > MOST_STEP_MS) stretches.push([]);
    stretches[stretches.length - 1].push(point);
    lastMs = point.gpsMs;
  }
  return stretches;
}
