import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { z } from 'zod';
import { RAD_PER_DEG } from '../gnss/constants.js';
import { ecefToGeodetic, geodeticToEcef, type Vector3 } from '../gnss/frames.js';
import { SOLVED_SYSTEMS } from '../gnss/signals.js';
import { type GpsMs, parseGpsTime } from '../gnss/time.js';
import { parseNumber } from './forgive.js';

/** Names become file names, MQTT topic levels and CSV cells, so they hold nothing that is special in any of those. */
export const NAME_PATTERN: RegExp = /^[A-Za-z0-9][A-Za-z0-9_-]{0,31}$/;

export const nameSchema: z.ZodType<string> = z
  .string()
  .regex(NAME_PATTERN, 'a name has 1 to 32 of A-Z, a-z, 0-9, "_" and "-", and starts with a letter or a digit');

/** A path as typed, on Windows too, made absolute. */
export function pathIn(folder: string): z.ZodType<string, string> {
  return z
    .string()
    .min(1)
    .transform((path) => resolve(folder, path.replaceAll('\\', '/').replace(/^~(?=\/)/, homedir)));
}

/** Text that `read` understands; `wanted` says what that is. */
function textOf<Value>(read: (text: string) => Value | undefined, wanted: string): z.ZodType<Value, string> {
  return z.string().transform((text, context): Value => {
    const value = read(text);
    if (value === undefined) context.addIssue(`cannot read "${text.slice(0, 40)}"; give ${wanted}`);
    return value ?? z.NEVER;
  });
}

export const TIME_WANTED: string =
  'a date or a GPS time such as 2018-01-21T21:00:30, or civil time with a closing Z or an offset such as +01:00';

/** Also takes RTKLIB's `2018/01/21`. A date that does not start with its year is two dates in different countries. */
export function parseTime(text: string): GpsMs | undefined {
  const twoDigits = (field: string): string => field.padStart(2, '0');
  const dashed = text.replace(
    /^\s*(\d{4})[-/.](\d\d?)[-/.](\d\d?)/,
    (_, year: string, month: string, day: string) => `${year}-${twoDigits(month)}-${twoDigits(day)}`,
  );
  return parseGpsTime(dashed);
}

export const timeSchema: z.ZodType<GpsMs, string> = textOf(parseTime, TIME_WANTED);

export const SYSTEMS_WANTED: string = 'letters from G (GPS), E (Galileo), C (BeiDou) and J (QZSS), such as GE';

/** `ge`, `G,E` or `G+E` as `GE`; undefined if a letter is not that of a solved system. */
export function parseSystems(text: string): string | undefined {
  const letters = [...text.toUpperCase().replace(/[\s,+]/g, '')];
  if (letters.length === 0 || letters.some((letter) => !SOLVED_SYSTEMS.includes(letter))) return undefined;
  return [...SOLVED_SYSTEMS].filter((letter) => letters.includes(letter)).join('');
}

export const systemsSchema: z.ZodType<string> = z
  .array(z.string())
  .transform((parts) => parts.join(''))
  .pipe(textOf(parseSystems, SYSTEMS_WANTED));

interface Angle {
  degrees: number;
  /** `N`, `S`, `E`, `W`, or empty. */
  hemisphere: string;
}

/** Decimal degrees, or degrees, minutes and seconds such as `22° 17' 02.6499'' N` and `-9:03:28.2`. */
function parseAngle(text: string): Angle | undefined {
  // A closing `s` is the unit, and not south, only after minutes marked `m`.
  const plain = text.toUpperCase().replace(/(M\s*[\d.,]+)\s*S/, '$1');
  const match = /^([NSEW]?)\s*([-+−–]?)\s*(\d[^NSEW]*)([NSEW]?)$/.exec(plain.trim());
  if (!match) return undefined;
  const [, before, sign, body, after] = match;
  const hemisphere = before + after;
  const negative = sign !== '' && sign !== '+';
  const fields = body.split(/[\s°º˚D:'′’´M"″”]+/).filter((field) => field !== '');
  const parts = fields.map((field) => (/^[\d.,]+$/.test(field) ? parseNumber(field.replace(',', '.')) : undefined));
  const valid = parts.every(
    (part, index) =>
      part !== undefined && (index === 0 || part < 60) && (index === parts.length - 1 || Number.isInteger(part)),
  );
  if (!valid || parts.length > 3 || hemisphere.length > 1 || (negative && hemisphere)) return undefined;
  const degrees = parts.reduce((sum: number, part, index) => sum + (part ?? 0) / 60 ** index, 0);
  return { degrees: negative || /[SW]/.test(hemisphere) ? -degrees : degrees, hemisphere };
}

const angleSchema: z.ZodType<Angle, string> = textOf((text) => {
  const degrees = parseNumber(text);
  return degrees === undefined ? parseAngle(text) : { degrees, hemisphere: '' };
}, `degrees, such as -9.0578 or 22° 17' 02.6499'' N`);

const LOWEST_M: number = -1000;
const HIGHEST_M: number = 9500;

/** Three values; `names` says which. */
function triple(names: string): { error: string } {
  return { error: `give [${names}]: three values, with decimal points and not decimal commas` };
}

const xyzSchema: z.ZodType<Vector3> = z
  .tuple([z.number(), z.number(), z.number()], triple('x, y, z'))
  .refine((ecefM) => {
    const { heightM } = ecefToGeodetic(ecefM);
    return heightM >= LOWEST_M && heightM <= HIGHEST_M;
  }, "is not on the Earth's surface; give Earth-centred x, y and z in metres, or use llh for latitude and longitude");

const llhSchema: z.ZodType<Vector3> = z
  .tuple([angleSchema, angleSchema, z.number().min(LOWEST_M).max(HIGHEST_M)], triple('latitude, longitude, height'))
  .transform(([latitude, longitude, heightM], context): Vector3 => {
    const lettersSwapped = /[EW]/.test(latitude.hemisphere) || /[NS]/.test(longitude.hemisphere);
    if (lettersSwapped || (Math.abs(latitude.degrees) > 90 && Math.abs(longitude.degrees) <= 90)) {
      context.addIssue('latitude and longitude look swapped; give [latitude, longitude, height]');
    } else if (Math.abs(latitude.degrees) > 90 || longitude.degrees < -180 || longitude.degrees > 360) {
      context.addIssue('latitude runs from -90 to 90 degrees, and longitude from -180 to 360');
    }
    const [latitudeRad, longitudeRad] = [latitude.degrees * RAD_PER_DEG, longitude.degrees * RAD_PER_DEG];
    return geodeticToEcef({ latitudeRad, longitudeRad, heightM });
  });

/** The two ways to give a position. Each is read to ECEF metres. */
export const positionFields: Readonly<Record<'xyz' | 'llh', z.ZodOptional<z.ZodType<Vector3>>>> = {
  xyz: xyzSchema.optional(),
  llh: llhSchema.optional(),
};

export const offsetSchema: z.ZodType<Vector3> = z.tuple(
  [z.number().min(-100).max(100), z.number().min(-100).max(100), z.number().min(-100).max(100)],
  triple('east, north, up'),
);
