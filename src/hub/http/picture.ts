// The user's own picture under the map: reading it, and finding where on the ground it lies.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { extname } from 'node:path';
import type Proj4 from 'proj4';
import type { MapConfig } from '../../config/display.js';
import { fileError } from '../../config/file-error.js';
import { InputError } from '../../errors.js';
import { decodeText } from '../../formats/text.js';
import { RAD_PER_DEG } from '../../gnss/constants.js';
import { ecefToGeodetic } from '../../gnss/frames.js';
import type { StationView } from './view.js';

type Pair = readonly [number, number];
type Placed = Pick<StationView, 'id' | 'markerEcefM'>;

/** Latitude and longitude of the top left, top right and bottom left corners; or why the picture cannot be placed. */
export type PictureCorners = { corners: Pair[] } | { problem: string };

/** A pixel, and the latitude and longitude that it shows. */
interface Tie {
  pixel: Pair;
  at: Pair;
}

const MAX_BYTES: number = 20 * 2 ** 20;
/** Of the ties that are made from a world file: about 100 m. */
const TIE_STEP_DEG: number = 0.001;

function readFile(path: string): Buffer {
  try {
    if (statSync(path).size <= MAX_BYTES) return readFileSync(path);
  } catch (error) {
    throw fileError(path, 'read', error);
  }
  throw new InputError(`${path}: is over 20 MB; save the picture smaller, as a JPEG`);
}

/** From a PNG's header chunk, or a JPEG's start-of-frame segment. */
function describe(bytes: Buffer): { type: string; size: Pair } | undefined {
  if (bytes.length >= 24 && bytes.toString('latin1', 1, 4) === 'PNG') {
    return { type: 'image/png', size: [bytes.readUInt32BE(16), bytes.readUInt32BE(20)] };
  }
  if (bytes[0] !== 0xff || bytes[1] !== 0xd8) return undefined;
  for (let at = 2; at + 9 <= bytes.length && bytes[at] === 0xff; ) {
    const marker = bytes[at + 1];
    if (marker >> 4 === 0xc && ![0xc4, 0xc8, 0xcc].includes(marker)) {
      return { type: 'image/jpeg', size: [bytes.readUInt16BE(at + 7), bytes.readUInt16BE(at + 5)] };
    }
    at += marker === 0xff ? 1 : 2 + bytes.readUInt16BE(at + 2);
  }
  return undefined;
}

/** The one that is named, or else the one beside the picture. */
export function worldFileOf({ image, worldFile }: MapConfig): string {
  const extension = extname(image);
  const endings = [`.${extension[1]}${extension.at(-1)}w`, `${extension}w`, '.wld'];
  const beside = endings
    .flatMap((end) => [end.toLowerCase(), end.toUpperCase()])
    .map((end) => image.slice(0, -extension.length) + end);
  const path = worldFile ?? beside.find((each) => existsSync(each));
  if (!path)
    throw new InputError(`${image}: has no world file, such as ${beside[0]}; give map.worldFile or map.points`);
  return path;
}

/** Its six numbers: the steps east and north of a pixel to the right, those of one down, and the first pixel's centre. */
function readWorldFile(config: MapConfig): number[] {
  const path = worldFileOf(config);
  const numbers = decodeText(readFile(path)).trim().replaceAll(',', '.').split(/\s+/).map(Number);
  const isSound =
    numbers.length === 6 && numbers.every(Number.isFinite) && numbers[0] * numbers[3] !== numbers[1] * numbers[2];
  if (!isSound) throw new InputError(`${path}: is no world file, which has six numbers, one on each line`);
  return numbers;
}

/** The least-squares map from pixels to places: affine, or a similarity where the ties lie in a line. */
function fit(ties: readonly Tie[]): ((pixel: Pair) => Pair) | undefined {
  const [latitudeDeg, longitudeDeg] = ties[0].at;
  const shrink = Math.cos(latitudeDeg * RAD_PER_DEG);
  // Columns: x and y of the pixel; then east and south of the place, in degrees of latitude.
  const rows = ties.map(({ pixel, at }) => [
    ...pixel,
    (((at[1] - longitudeDeg + 540) % 360) - 180) * shrink,
    latitudeDeg - at[0],
  ]);
  const means = [0, 1, 2, 3].map((column) => rows.reduce((sum, row) => sum + row[column], 0) / rows.length);
  const moment = (i: number, j: number): number =>
    rows.reduce((sum, row) => sum + (row[i] - means[i]) * (row[j] - means[j]), 0);
  const [xx, xy, yy] = [moment(0, 0), moment(0, 1), moment(1, 1)];
  if (xx + yy === 0) return undefined;
  const determinant = xx * yy - xy ** 2;
  const [cosine, sine] = [(moment(0, 2) + moment(1, 3)) / (xx + yy), (moment(0, 3) - moment(1, 2)) / (xx + yy)];
  const solved = (j: number): Pair => [
    (moment(0, j) * yy - moment(1, j) * xy) / determinant,
    (moment(1, j) * xx - moment(0, j) * xy) / determinant,
  ];
  const isSpread = determinant > 0.01 * (xx + yy) ** 2;
  const slopes = isSpread
    ? [solved(2), solved(3)]
    : [
        [cosine, -sine],
        [sine, cosine],
      ];
  return ([x, y]) => {
    const [east, south] = slopes.map(
      ([byX, byY], axis) => means[2 + axis] + byX * (x - means[0]) + byY * (y - means[1]),
    );
    return [latitudeDeg - south, longitudeDeg + east / shrink];
  };
}

/** Degrees, the UTM zones and Web Mercator, each as a map from latitude and longitude to east and north. */
function gridsAt([latitudeDeg, longitudeDeg]: Pair): ((at: Pair) => number[])[] {
  const proj4: typeof Proj4 = createRequire(import.meta.url)('proj4');
  // A site near a zone's edge is often mapped in the next zone.
  const zones = [0, -6, 6].map((shiftDeg) => (Math.floor((longitudeDeg + shiftDeg + 540) / 6) % 60) + 1);
  const utm = zones.map((zone) => `+proj=utm +zone=${zone}${latitudeDeg < 0 ? ' +south' : ''} +datum=WGS84`);
  return ['EPSG:4326', ...utm, 'EPSG:3857'].map((grid) => (at) => proj4(grid, [at[1], at[0]]));
}

export class Picture {
  readonly bytes: Buffer;
  readonly type: string;
  private readonly size: Pair;
  private readonly world?: number[];
  /** Of the world file, once a station has shown which grid it is in. */
  private gridTies?: Tie[];

  constructor(private readonly config: MapConfig) {
    this.bytes = readFile(config.image);
    const described = describe(this.bytes);
    if (!described) throw new InputError(`${config.image}: is no PNG or JPEG; save it as one, with its world file`);
    ({ type: this.type, size: this.size } = described);
    this.world = config.points ? undefined : readWorldFile(config);
  }

  /** Undefined until the stations that place it have been surveyed. */
  cornersAmong(stations: readonly Placed[]): PictureCorners | undefined {
    const places = new Map<string, Pair>();
    for (const { id, markerEcefM } of stations) {
      const place = markerEcefM && ecefToGeodetic(markerEcefM);
      if (place) places.set(id, [place.latitudeRad / RAD_PER_DEG, place.longitudeRad / RAD_PER_DEG]);
    }
    const given = this.config.points?.flatMap(({ pixel, at, station = '' }): Tie[] => {
      const place = at ?? places.get(station);
      return place ? [{ pixel, at: place }] : [];
    });
    if (given ? given.length < 2 : places.size === 0) return undefined;
    if (!given) this.gridTies ??= this.worldTies([...places.values()]);
    const ties = given ?? this.gridTies;
    if (!ties)
      return { problem: 'by its world file, in degrees, UTM or Web Mercator, no station lies on it; give map.points' };
    const placeOf = fit(ties);
    if (!placeOf) return { problem: 'its points all name one pixel' };
    const [width, height] = this.size;
    return { corners: [placeOf([0, 0]), placeOf([width, 0]), placeOf([0, height])] };
  }

  /** A world file does not name its grid. It is the one by which a station lies on the picture. */
  private worldTies(places: readonly Pair[]): Tie[] | undefined {
    const [a, d, b, e, c, f] = this.world ?? [];
    for (const place of places) {
      for (const grid of gridsAt(place)) {
        const tie = (at: Pair): Tie => {
          const [east, north] = [grid(at)[0] - c, grid(at)[1] - f];
          const [x, y] = [e * east - b * north, a * north - d * east].map((each) => each / (a * e - b * d) + 0.5);
          return { pixel: [x, y], at };
        };
        if (!tie(place).pixel.every((value, axis) => value >= 0 && value <= this.size[axis])) continue;
        const poleward = Math.sign(place[0]) || 1;
        return [
          place,
          [place[0] + poleward * TIE_STEP_DEG, place[1]] as const,
          [place[0], place[1] + TIE_STEP_DEG] as const,
        ].map(tie);
      }
    }
    return undefined;
  }
}
