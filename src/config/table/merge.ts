// Puts a table of stations into a network.yaml as it was typed, so that both are held to the same rules.
import { z } from 'zod';
import { InputError } from '../../errors.js';
import { pathIn } from '../fields.js';
import { fold, forgive, suggest } from '../forgive.js';
import { StationTable, type TableOptions, type TableStation } from './stations.js';
import { parseZone, ZONE_WANTED, type Zone } from './utm.js';

type Typed = Map<string, unknown>;

const zoneSchema: z.ZodType<Zone, string> = z.string().transform((text, context): Zone => {
  const zone = parseZone(text);
  if (!zone) context.addIssue(`cannot read "${text.slice(0, 40)}"; give ${ZONE_WANTED}`);
  return zone ?? z.NEVER;
});

/** The geoid lies between 107 m below the ellipsoid and 86 m above it. */
export const geoidHeightSchema: z.ZodType<number> = z.number().min(-110).max(90);

/** The key `coordinates`: a path, or a path with what the table leaves unsaid. */
export function coordinatesSchema(folder: string): z.ZodType<string | ({ file: string } & TableOptions)> {
  const options = { utmZone: zoneSchema.optional(), geoidHeight: geoidHeightSchema.optional() };
  return z.union([pathIn(folder), z.object({ file: pathIn(folder), ...options })]);
}

const keyIn = (typed: Typed, key: string): string | undefined =>
  [...typed.keys()].find((each) => fold(each) === fold(key));
const valueIn = (typed: Typed, key: string): unknown => typed.get(keyIn(typed, key) ?? key) ?? undefined;

/**
 * Fills the stations in from the table that `coordinates` names; with no `stations`, the table gives them all.
 * What the YAML says holds over the table. Returns its path and warnings, if there is one.
 */
export function mergeTable(typed: Typed, folder: string): { path: string; warnings: string[] } | undefined {
  const listed = valueIn(typed, 'stations');
  const isPath = typeof listed === 'string' && /\.(csv|tsv|txt)$/i.test(listed);
  const schema = coordinatesSchema(folder);
  // A fault in the key itself is left to the schema, which knows its line.
  const { data } = schema.safeParse(forgive(isPath ? listed : valueIn(typed, 'coordinates'), schema, [], []));
  if (!data) return undefined;
  const table = typeof data === 'string' ? new StationTable(data) : new StationTable(data.file, data);
  if (isPath || listed === undefined) {
    const stations = table.names.map((name) => [name, wholeStation(table, name)] as const);
    typed.set(keyIn(typed, 'stations') ?? 'stations', new Map(stations));
    return { path: table.path, warnings: table.allWarnings() };
  }
  if (!(listed instanceof Map)) return undefined;
  const unplaced: string[] = [];
  let matched = 0;
  for (const [id, value] of listed as Typed) {
    const own: unknown = value ?? new Map();
    if (!(own instanceof Map)) continue;
    const row = table.station(id);
    if (row) {
      matched++;
      listed.set(id, filledIn(own, row));
    } else if (!valueIn(own, 'xyz') && !valueIn(own, 'llh')) unplaced.push(id);
  }
  if (matched === 0) {
    const [first] = listed.keys();
    throw new InputError(
      `${table.path} has none of the network's stations. For ${first}, ${suggest(String(first), table.names.slice(0, 2000))}`,
    );
  }
  const absent = `${table.path} has no row for ${unplaced.slice(0, 20).join(', ')}${unplaced.length > 20 ? ' and more' : ''}, whose position is surveyed instead`;
  return { path: table.path, warnings: [...table.allWarnings(), ...(unplaced.length > 0 ? [absent] : [])] };
}

function wholeStation(table: StationTable, name: string): Typed {
  const row = table.station(name) as TableStation;
  if (!row.role) {
    throw new InputError(
      `${table.path} gives no role for ${name.slice(0, 40)}; add a column "role" with fiducial or inner, or list the stations under "stations" and name the table under "coordinates"`,
    );
  }
  return filledIn(new Map(), row);
}

function filledIn(
  own: Typed,
  { markerEcefM, antennaHeightM, antenna, role, bands, label, files }: TableStation,
): Typed {
  // A YAML anchor may share one map between stations.
  const filled = new Map(own);
  const offer = (key: string, value: unknown, ...rivals: string[]): void => {
    const isFree = [key, ...rivals].every((each) => valueIn(own, each) === undefined);
    if (value !== undefined && isFree) filled.set(keyIn(own, key) ?? key, value);
  };
  offer('xyz', markerEcefM, 'llh');
  offer('antennaHeight', antennaHeightM, 'antennaOffset');
  for (const [key, value] of Object.entries({ antenna, role, bands, label, files })) offer(key, value);
  return filled;
}
