import type { Ephemeris } from '../../gnss/ephemeris.js';
import { numberOf, type SatelliteId } from '../../gnss/signals.js';
import {
  addSeconds,
  BEIDOU_FIRST_WEEK,
  BEIDOU_LAG_S,
  GALILEO_FIRST_WEEK,
  type GpsTime,
  gpsTime,
  SECONDS_PER_WEEK,
  secondsBetween,
} from '../../gnss/time.js';
import type { Fields } from './layout.js';

type Scaled = Exclude<keyof Ephemeris, 'satellite' | 'issue' | 'health' | 'toe' | 'toc' | 'precise'>;

/** How a system turns an ephemeris into whole numbers. The satellites' messages and RTCM's use the same steps. */
interface Units {
  steps: Readonly<Record<Scaled, number>>;
  timeStepS: number;
  firstWeek: number;
  lagS: number;
}

/** The value of pi that the interface documents prescribe. */
const SEMICIRCLE_RAD: number = Number(Math.PI.toFixed(13));

/** IS-GPS-200 tables 20-I and 20-III; QZSS uses the same. */
const GPS: Units = {
  steps: {
    af0S: 2 ** -31,
    af1: 2 ** -43,
    af2PerS: 2 ** -55,
    groupDelayS: 2 ** -31,
    sqrtA: 2 ** -19,
    eccentricity: 2 ** -33,
    m0Rad: 2 ** -31 * SEMICIRCLE_RAD,
    deltaNRadS: 2 ** -43 * SEMICIRCLE_RAD,
    omega0Rad: 2 ** -31 * SEMICIRCLE_RAD,
    omegaDotRadS: 2 ** -43 * SEMICIRCLE_RAD,
    i0Rad: 2 ** -31 * SEMICIRCLE_RAD,
    iDotRadS: 2 ** -43 * SEMICIRCLE_RAD,
    perigeeRad: 2 ** -31 * SEMICIRCLE_RAD,
    cucRad: 2 ** -29,
    cusRad: 2 ** -29,
    crcM: 2 ** -5,
    crsM: 2 ** -5,
    cicRad: 2 ** -29,
    cisRad: 2 ** -29,
  },
  timeStepS: 16,
  firstWeek: 0,
  lagS: 0,
};

const GALILEO: Units = {
  steps: { ...GPS.steps, af0S: 2 ** -34, af1: 2 ** -46, af2PerS: 2 ** -59, groupDelayS: 2 ** -32 },
  timeStepS: 60,
  firstWeek: GALILEO_FIRST_WEEK,
  lagS: 0,
};

const BEIDOU: Units = {
  steps: {
    ...GPS.steps,
    af0S: 2 ** -33,
    af1: 2 ** -50,
    af2PerS: 2 ** -66,
    groupDelayS: 1e-10,
    cucRad: 2 ** -31,
    cusRad: 2 ** -31,
    crcM: 2 ** -6,
    crsM: 2 ** -6,
    cicRad: 2 ** -31,
    cisRad: 2 ** -31,
  },
  timeStepS: 8,
  firstWeek: BEIDOU_FIRST_WEEK,
  lagS: BEIDOU_LAG_S,
};

const UNITS: Readonly<Record<string, Units>> = { G: GPS, J: GPS, E: GALILEO, C: BEIDOU };
const SCALED: readonly Scaled[] = Object.keys(GPS.steps) as Scaled[];

/** Where RINEX puts each of Galileo's data-validity and signal-health fields; the others have one `health` field. */
const HEALTH_SHIFTS: Readonly<Record<string, number>> = {
  health: 0,
  e1Validity: 0,
  e1Health: 1,
  e5aValidity: 3,
  e5aHealth: 4,
  e5bValidity: 6,
  e5bHealth: 7,
};

/** Whether a Galileo ephemeris has health bits that only F/NAV can carry, and none that only I/NAV can. */
export function needsFnav({ satellite, health }: Ephemeris): boolean {
  return satellite[0] === 'E' && health !== 0 && (health & ~0b111000) === 0;
}

/** GPS and QZSS send their week modulo 1024, so that it repeats after 19.6 years. */
export function hasShortWeek(satellite: SatelliteId): boolean {
  return UNITS[satellite[0]] === GPS;
}

/**
 * Scales the fields of a message. Its `week` belongs to `sentS`, the second of the week at which it was sent, or
 * without that to `toe`. A short week is left short: see `inEraOf`.
 */
export function toEphemeris(satellite: SatelliteId, fields: Fields): Ephemeris {
  const { steps, timeStepS, firstWeek, lagS } = UNITS[satellite[0]];
  const anchorS = fields.sentS ?? fields.toe * timeStepS;
  const timeOf = (count: number): GpsTime => {
    const weeksOn = Math.round((anchorS - count * timeStepS) / SECONDS_PER_WEEK);
    return gpsTime(firstWeek + fields.week + weeksOn, count * timeStepS + lagS);
  };
  const health = Object.entries(HEALTH_SHIFTS).reduce((bits, [name, shift]) => bits | (fields[name] << shift), 0);
  const scaled = Object.fromEntries(SCALED.map((name) => [name, fields[name] * steps[name]]));
  const times = { toe: timeOf(fields.toe), toc: timeOf(fields.toc) };
  return { satellite, issue: fields.issue, health, ...times, ...(scaled as Record<Scaled, number>) };
}

/** The inverse of `toEphemeris`, rounding to the system's steps, as if sent at the start of the frame that holds `toe`. */
export function toFields(ephemeris: Ephemeris): Fields {
  const { steps, timeStepS, firstWeek, lagS } = UNITS[ephemeris.satellite[0]];
  const toe = addSeconds(ephemeris.toe, -lagS);
  const fields: Fields = {
    number: numberOf(ephemeris.satellite),
    issue: ephemeris.issue,
    week: toe.week - firstWeek,
    sentS: toe.towS - (toe.towS % 30),
    toe: Math.round(toe.towS / timeStepS),
    toc: Math.round(addSeconds(ephemeris.toc, -lagS).towS / timeStepS),
  };
  for (const [name, shift] of Object.entries(HEALTH_SHIFTS)) fields[name] = ephemeris.health >> shift;
  for (const name of SCALED) fields[name] = Math.round(ephemeris[name] / steps[name]);
  return fields;
}

export function shiftWeeks(ephemeris: Ephemeris, weeks: number): Ephemeris {
  const shift = ({ week, towS }: GpsTime): GpsTime => ({ week: week + weeks, towS });
  return { ...ephemeris, toe: shift(ephemeris.toe), toc: shift(ephemeris.toc) };
}

/** Completes a short week to the one nearest a known full week. */
export function inEraOf(ephemeris: Ephemeris, week: number): Ephemeris {
  if (!hasShortWeek(ephemeris.satellite)) return ephemeris;
  return shiftWeeks(ephemeris, Math.round((week - ephemeris.toe.week) / 1024) * 1024);
}

/** Streams repeat each ephemeris every few seconds. This tells which differ from the last of their kind. */
export class RepeatFilter {
  private readonly last: Map<string, Ephemeris> = new Map();

  isNew(kind: string, ephemeris: Ephemeris): boolean {
    const key = ephemeris.satellite + kind;
    const last = this.last.get(key);
    this.last.set(key, ephemeris);
    return !last || (last !== ephemeris && !isSame(last, ephemeris));
  }
}

function isSame(one: Ephemeris, other: Ephemeris): boolean {
  const sameTimes = secondsBetween(one.toe, other.toe) === 0 && secondsBetween(one.toc, other.toc) === 0;
  return (
    sameTimes &&
    one.issue === other.issue &&
    one.health === other.health &&
    SCALED.every((name) => one[name] === other[name])
  );
}
