// A table of stations as surveyors hand it over: latitude and longitude, Earth-centred or UTM coordinates.
import { InputError } from '../../errors.js';
import { norm, subtract, type Vector3 } from '../../gnss/frames.js';
import { positionFields } from '../fields.js';
import { fold } from '../forgive.js';
import { type DecimalMark, decimalMarkOf, readNumber } from './cells.js';
import { type Column, ELLIPSOID_WORDS, type Heading, SEA_LEVEL_WORDS, wordsOf } from './columns.js';
import { type Grid, type Row, readGrid } from './grid.js';
import { fromUtm, isEasting, parseZone, ZONE_WANTED, type Zone, zoneIn } from './utm.js';

export interface TableOptions {
  /** For eastings and northings, where the table does not name it. */
  utmZone?: Zone;
  /** How far the geoid lies above the ellipsoid. With it, the table's heights are taken to be above sea level. */
  geoidHeight?: number;
}

export interface TableStation {
  name: string;
  /** Absent where the row's coordinates are empty. */
  markerEcefM?: Vector3;
  antennaHeightM?: number;
  antenna?: string;
  role?: string;
  bands?: string;
  label?: string;
  files?: string;
}

const NUMBERS: readonly Column[] = [
  'latitude',
  'longitude',
  'x',
  'y',
  'z',
  'easting',
  'northing',
  'height',
  'elevation',
  'seaLevel',
  'geoid',
  'antennaHeight',
];
const EMPTY: RegExp = /^(|-+|n\/?a|#n\/a|null|none|tbd)$/i;
/** A fiducial's position must be good to about this. */
const COARSE_M: number = 0.05;
const METRES_PER_DEGREE: number = 111_000;

/** `0759` loses its zero in a spreadsheet, and `GPS 01` its blank in a file's name. */
const keyOf = (name: string): string => fold(name).replace(/^0+(?=\d+$)/, '');

export class StationTable {
  /** What is doubtful in the rows that have been asked for. */
  readonly warnings: Set<string> = new Set();
  private readonly grid: Grid;
  private readonly rows: Map<string, Row[]> = new Map();
  private readonly mark: DecimalMark | undefined;
  /** The finest step in which any of the horizontal coordinates that were asked for is written. */
  private stepM: number = Number.POSITIVE_INFINITY;

  constructor(
    readonly path: string,
    private readonly options: TableOptions = {},
  ) {
    this.grid = readGrid(path);
    for (const row of this.grid.rows) {
      const name = this.text(row, 'name');
      const isHeading = name === this.grid.headings.name?.text;
      if (name && !isHeading && !name.startsWith('#'))
        this.rows.set(keyOf(name), [...(this.rows.get(keyOf(name)) ?? []).slice(-1), row]);
    }
    if (this.rows.size === 0)
      throw new InputError(`${path}: no row names a station under "${this.grid.headings.name?.text}"`);
    const cells = [...this.rows.values()].flatMap(([row]) => NUMBERS.flatMap((column) => this.text(row, column) ?? []));
    this.mark = decimalMarkOf(cells);
  }

  /** Of the rows that hold more than a name, and so are no note. */
  get names(): string[] {
    const rows = [...this.rows.values()].map(([row]) => row);
    return rows.filter(({ cells }) => cells.filter(Boolean).length > 1).map((row) => this.text(row, 'name') as string);
  }

  /** A fault in a row matters only once its station is asked for: a survey's table also holds other points. */
  station(name: string): TableStation | undefined {
    const rows = this.rows.get(keyOf(name)) ?? [];
    const [first, second] = rows.map((row) => this.read(row));
    const apartM =
      second?.markerEcefM && first.markerEcefM ? norm(subtract(first.markerEcefM, second.markerEcefM)) : Number.NaN;
    if (second && !(apartM < 0.0005) && JSON.stringify(first) !== JSON.stringify(second)) {
      throw new InputError(
        `${this.path}, lines ${rows[0].line} and ${rows[1].line}: ${first.name} is given twice, and differently; keep one`,
      );
    }
    return first;
  }

  /** Call it after the stations have been asked for. */
  allWarnings(): string[] {
    const isCoarse = this.stepM > COARSE_M && Number.isFinite(this.stepM);
    const coarse = `${this.path}: its coordinates are rounded to about ${+this.stepM.toPrecision(1)} m, and a position must be good to a centimetre; a spreadsheet saves only the decimals that it shows`;
    return [...this.warnings, ...(isCoarse ? [coarse] : [])];
  }

  private read(row: Row): TableStation {
    const name = this.text(row, 'name') as string;
    try {
      if (row.cells.slice(this.grid.width).some(Boolean)) {
        throw new InputError(
          'the row has more cells than the headings; if decimal commas have split its numbers, save the table with semicolons',
        );
      }
      const [antenna, role, bands, label, files] = (['antenna', 'role', 'bands', 'label', 'files'] as const).map(
        (column) => this.text(row, column),
      );
      const markerEcefM = this.position(row);
      return {
        name,
        markerEcefM,
        antennaHeightM: this.number(row, 'antennaHeight'),
        antenna,
        role,
        bands,
        label,
        files,
      };
    } catch (error) {
      if (error instanceof InputError)
        error.message = `${this.path}, line ${row.line}: ${name.slice(0, 40)}: ${error.message}`;
      throw error;
    }
  }

  private text({ cells }: Row, column: Column): string | undefined {
    const text = cells[this.grid.headings[column]?.index ?? -1] ?? '';
    return (column === 'name' ? text === '' : EMPTY.test(text)) ? undefined : text;
  }

  /** In metres, whatever the heading's unit. */
  private number(row: Row, column: Column): number | undefined {
    const text = this.text(row, column);
    if (text === undefined) return undefined;
    const heading = this.grid.headings[column] as Heading;
    const value = readNumber(text, this.mark);
    if (value === undefined) throw new InputError(`"${text.slice(0, 40)}" under "${heading.text}" is not a number`);
    return value * (/ft\.?$/i.test(text) ? 0.3048 : heading.unitM);
  }

  private position(row: Row): Vector3 | undefined {
    const has = (...columns: Column[]): boolean => columns.every((column) => this.text(row, column) !== undefined);
    if (has('x', 'y', 'z')) {
      const xyz = (['x', 'y', 'z'] as const).map((column) => this.number(row, column));
      const ecefM = positionFields.xyz.safeParse(xyz).data;
      if (ecefM) return this.noted(ecefM, 1, xyz);
    }
    if (has('latitude', 'longitude')) return this.geodetic(row, 'latitude', 'longitude');
    if (has('easting', 'northing')) return this.projected(row, 'easting', 'northing');
    if (has('x', 'y')) {
      const [x, y] = [this.number(row, 'x'), this.number(row, 'y')] as number[];
      if (Math.abs(x) <= 180 && Math.abs(y) <= 90) return this.geodetic(row, 'y', 'x');
      if (isEasting(x)) return this.projected(row, 'x', 'y');
      if (isEasting(y) && this.zoneOf(row)) return this.projected(row, 'y', 'x');
      throw new InputError("x, y and z are neither Earth-centred metres on the Earth's surface, nor UTM coordinates");
    }
    const given = NUMBERS.slice(0, 7).filter((column) => has(column));
    if (given.length === 0) return undefined;
    throw new InputError(
      `it has only "${given.map((column) => this.grid.headings[column]?.text).join('", "')}"; give all its coordinates, or none`,
    );
  }

  private geodetic(row: Row, ...columns: [latitude: Column, longitude: Column]): Vector3 {
    const angles = columns.map((column) => {
      const text = this.text(row, column) as string;
      const degrees = /^[-−]?[\d.,]+$/.test(text) ? readNumber(text, this.mark) : undefined;
      // A heading such as "Longitude (W)" gives the sign.
      const isNegative = /^[sw]$/.test(wordsOf(this.grid.headings[column]?.text ?? '').at(-1) ?? '');
      return degrees === undefined ? text : isNegative ? -Math.abs(degrees) : degrees;
    });
    const decimals = angles.filter((angle) => typeof angle === 'number');
    return this.noted(llhToEcef(angles, this.heightM(row)), METRES_PER_DEGREE, decimals);
  }

  private projected(row: Row, ...columns: [easting: Column, northing: Column]): Vector3 {
    const [eastingM, northingM] = columns.map((column) => this.number(row, column) as number);
    const zone = this.zoneOf(row);
    if (!zone)
      throw new InputError(
        `its easting and northing need their zone; give ${ZONE_WANTED} in a column "zone", or as "utmZone" (--utm-zone for init)`,
      );
    return this.noted(llhToEcef(fromUtm(zone, eastingM, northingM), this.heightM(row)), 1, [eastingM, northingM]);
  }

  private zoneOf(row: Row): Zone | undefined {
    const { utmZone } = this.options;
    const typed = this.text(row, 'zone');
    const named = typed ? parseZone(typed) : this.grid.titles.map(zoneIn).find(Boolean);
    if (typed && !named && !utmZone)
      throw new InputError(`cannot read the zone "${typed.slice(0, 40)}"; give ${ZONE_WANTED}`);
    if (utmZone && (!typed || utmZone.number === (named ?? utmZone).number)) return utmZone;
    const hemisphere = { n: 'north', s: 'south' }[this.text(row, 'hemisphere')?.[0].toLowerCase() ?? ''];
    return named && { ...named, suffix: hemisphere ?? named.suffix };
  }

  /** Above the ellipsoid. */
  private heightM(row: Row): number {
    const { headings, titles } = this.grid;
    const column = (['height', 'seaLevel', 'elevation', 'z'] as const).find(
      (each) => this.text(row, each) !== undefined,
    );
    if (!column) throw new InputError('it has no height; give that above the ellipsoid, in a column "height"');
    const heightM = this.number(row, column) as number;
    const heading = (headings[column] as Heading).text;
    if (ELLIPSOID_WORDS.test(wordsOf(heading).join(' '))) return heightM;
    const title = titles.flatMap(wordsOf).join(' ');
    const isSaidToBe =
      column === 'seaLevel' || (!headings.seaLevel && SEA_LEVEL_WORDS.test(title) && !ELLIPSOID_WORDS.test(title));
    const geoidM =
      this.options.geoidHeight ?? (isSaidToBe || column === 'elevation' ? this.number(row, 'geoid') : undefined);
    if (geoidM !== undefined) return heightM + geoidM;
    const mend =
      'give heights above the ellipsoid, or the geoid\'s height in a column "geoid" or as "geoidHeight" (--geoid-height for init)';
    if (isSaidToBe)
      throw new InputError(
        `its height under "${heading}" is above sea level, which is up to 100 m from the ellipsoid; ${mend}`,
      );
    if (column === 'elevation' && !ELLIPSOID_WORDS.test(title)) {
      this.warnings.add(
        `${this.path}: "${heading}" is taken as the height above the ellipsoid; if it is above sea level, ${mend}`,
      );
    }
    return heightM;
  }

  private noted(ecefM: Vector3, unitM: number, values: readonly (number | undefined)[]): Vector3 {
    for (const value of values) {
      const decimals = (value ?? 0).toFixed(9).replace(/0+$/, '').split('.')[1].length;
      this.stepM = Math.min(this.stepM, unitM * 10 ** -decimals);
    }
    return ecefM;
  }
}

function llhToEcef(angles: readonly (string | number)[], heightM: number): Vector3 {
  const { data, error } = positionFields.llh.safeParse([...angles.map(String), heightM]);
  if (data) return data;
  const [issue] = error?.issues ?? [];
  throw new InputError(
    issue.path[0] === 2 ? `its height of ${heightM} m is not on the Earth's surface` : issue.message,
  );
}
