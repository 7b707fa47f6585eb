import { createRequire } from 'node:module';
import type Proj4 from 'proj4';
import { InputError } from '../../errors.js';

/** A zone's number, and its hemisphere or latitude band as typed. */
export interface Zone {
  number: number;
  /** `north`, `south`, one letter, or empty. */
  suffix: string;
}

export const ZONE_WANTED: string = 'a UTM zone such as "33 north", "19 south" or EPSG:32633';

/** Latitude band S runs from 32° to 40° north, which are these northings. In the south they lie between 50° and 58°. */
const BAND_S_NORTHINGS_M: readonly [number, number] = [3.53e6, 4.44e6];

/** From `33N`, `33 south`, `48M`, `UTM zone 33T` or an EPSG code of WGS 84 or ETRS89. */
export function parseZone(text: string): Zone | undefined {
  const plain = text.trim().toLowerCase();
  const code = /^(?:epsg\W*)?(326|327|258)(\d\d)$/.exec(plain);
  const typed = /^(?:utm\W*)?(?:zone\W*)?(\d\d?)\W*(north|south|[c-hj-np-x])?$/.exec(plain);
  const zone = code
    ? { number: Number(code[2]), suffix: code[1] === '327' ? 'south' : 'north' }
    : typed && { number: Number(typed[1]), suffix: typed[2] ?? '' };
  return zone && zone.number >= 1 && zone.number <= 60 ? zone : undefined;
}

/** A zone that a title or a heading names. */
export function zoneIn(text: string): Zone | undefined {
  const code = /epsg\W*(326|327|258)\d\d\b/i.exec(text);
  const named = /(?:utm|zone)[\s_:-]*(\d\d?(?:\s*(?:north|south)|[\s_]?[a-z])?)(?![a-z\d])/i.exec(text);
  return parseZone(code?.[0] ?? named?.[1].replace('_', '') ?? '');
}

function isSouth({ number, suffix }: Zone, northingM: number): boolean {
  const [lowM, highM] = BAND_S_NORTHINGS_M;
  if (suffix === '' || (suffix === 's' && northingM > lowM && northingM < highM)) {
    throw new InputError(
      `the zone ${number}${suffix.toUpperCase()} could lie in either hemisphere; give it as "${number} north" or "${number} south"`,
    );
  }
  return suffix === 'south' || suffix === 's' || suffix < 'n';
}

export function isEasting(valueM: number): boolean {
  return valueM >= 100_000 && valueM <= 900_000;
}

/** Latitude and longitude in degrees, on WGS 84. */
export function fromUtm(zone: Zone, eastingM: number, northingM: number): [number, number] {
  if (!isEasting(eastingM) || !(northingM >= 0 && northingM <= 10_000_000)) {
    const mend = isEasting(northingM)
      ? 'they look swapped'
      : 'convert a national or local grid to latitude and longitude first';
    throw new InputError(`easting ${eastingM} and northing ${northingM} are not UTM coordinates; ${mend}`);
  }
  // Loaded on demand, since few networks need it and every command reads a configuration.
  const proj4: typeof Proj4 = createRequire(import.meta.url)('proj4');
  const projection = `+proj=utm +zone=${zone.number}${isSouth(zone, northingM) ? ' +south' : ''} +datum=WGS84`;
  const [longitudeDeg, latitudeDeg] = proj4(projection, 'WGS84', [eastingM, northingM]);
  return [latitudeDeg, longitudeDeg];
}
