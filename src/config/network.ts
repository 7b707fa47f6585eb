import { dirname, resolve } from 'node:path';
import { z } from 'zod';
import type { Vector3 } from '../gnss/frames.js';
import type { GpsMs } from '../gnss/time.js';
import type { MonitorSettings } from '../monitor/settings.js';
import type { Role, SolverOptions } from '../solver/network.js';
import { monitorSettings, type StationWatch, stationWatchFields, watchFields } from './alarms.js';
import { type Display, displayFields, labelFields, type StationLabels, withTiesFound } from './display.js';
import { nameSchema, offsetSchema, pathIn, positionFields, systemsSchema, timeSchema } from './fields.js';
import { suggest } from './forgive.js';
import { type HubConfig, hubSchema } from './hub.js';
import { withStationsFound } from './notify.js';
import { type SourceConfig, sourceSchema } from './source.js';
import { coordinatesSchema, mergeTable } from './table/merge.js';
import { loadYaml } from './yaml.js';

export const MAX_STATIONS: number = 2000;

/** `<station>.csv` would overwrite these results. */
const RESERVED_NAMES: readonly string[] = ['alarms', 'corrections'];

export interface StationConfig extends StationLabels, StationWatch {
  id: string;
  role: Role;
  bands: 'l1' | 'all';
  /** From `xyz` or `llh`. Without it the station is surveyed. */
  markerEcefM?: Vector3;
  /** From `antennaHeight` or `antennaOffset`. Without it the header's or the stream's holds. */
  antennaOffsetEnuM?: Vector3;
  antennaType?: string;
  /** Absolute paths, which may hold wildcards. */
  files: string[];
  /** Where the hub fetches the station's stream. Without it a site sends it. */
  source?: SourceConfig;
}

export interface NetworkConfig extends Display {
  /** The file as the user named it, for messages. */
  path: string;
  name: string;
  reference: string;
  /** In the file's order. */
  stations: StationConfig[];
  /** Absolute paths, which may hold wildcards. */
  navigation: string[];
  antex: string[];
  /** A time within a few days of the data, for RTCM files that hold no date. */
  dateMs?: GpsMs;
  solver: SolverOptions;
  hub: HubConfig;
  /** From `alarms`, `zero` and `events`. */
  monitor: MonitorSettings;
  /** The table of stations, if there is one. */
  tablePath?: string;
  /** What is doubtful in the table of stations. */
  warnings?: string[];
}

function stationSchema(folder: string): z.ZodType<Omit<StationConfig, 'id'>> {
  return z
    .object({
      role: z.enum(['fiducial', 'inner']),
      bands: z.enum(['l1', 'all']).optional(),
      ...labelFields,
      ...stationWatchFields,
      ...positionFields,
      antenna: z.string().max(40).optional(),
      antennaHeight: z.number().min(-100).max(100).optional(),
      antennaOffset: offsetSchema.optional(),
      files: z.array(pathIn(folder)).default([]),
      source: sourceSchema(folder).optional(),
    })
    .transform(({ role, bands, xyz, llh, antenna, antennaHeight, antennaOffset, ...rest }, context) => {
      if (xyz && llh) context.addIssue('give xyz or llh, not both');
      if (antennaOffset && antennaHeight !== undefined)
        context.addIssue('give antennaHeight or antennaOffset, not both');
      if (rest.source?.kind === 'ntrip' && rest.source.sendPosition && !xyz && !llh) {
        context.addIssue('sendPosition needs the position; give xyz or llh');
      }
      if (role === 'fiducial' && bands === 'l1') {
        context.addIssue('a fiducial needs two bands; remove "bands: l1", or make it an inner station');
      }
      return {
        ...rest,
        role,
        bands: role === 'fiducial' ? 'all' : (bands ?? 'l1'),
        markerEcefM: xyz ?? llh,
        antennaOffsetEnuM: antennaHeight === undefined ? antennaOffset : ([0, 0, antennaHeight] as const),
        antennaType: antenna,
      };
    });
}

export function networkSchema(path: string): z.ZodType<NetworkConfig> {
  const folder = dirname(resolve(path));
  return z
    .object({
      name: nameSchema,
      reference: z.string().optional(),
      navigation: z.array(pathIn(folder)).default([]),
      antex: z.array(pathIn(folder)).default([]),
      coordinates: coordinatesSchema(folder).optional(),
      date: timeSchema.optional(),
      systems: systemsSchema.optional(),
      elevationMaskDeg: z.number().min(0).max(60).optional(),
      multipath: z.boolean().optional(),
      ...displayFields(folder),
      hub: hubSchema(folder),
      ...watchFields,
      stations: z
        .map(nameSchema, stationSchema(folder))
        .refine(({ size }) => size >= 2, 'list at least two stations: a reference, and one to watch')
        .refine(({ size }) => size <= MAX_STATIONS, `one network has at most ${MAX_STATIONS} stations; split it`),
    })
    .transform(
      (
        { reference, coordinates: _, date, systems, elevationMaskDeg, multipath, alarms, events, zero, ...rest },
        context,
      ): NetworkConfig => {
        const stations = [...rest.stations].map(([id, station]) => ({ id, ...station }));
        const find = stationFinder(stations, context);
        const fallback = stations.find(({ role }) => role === 'fiducial') ?? stations[0];
        const solver = Object.entries({ systems, elevationMaskDeg, multipath }).filter(
          ([, value]) => value !== undefined,
        );
        const held = reference === undefined ? fallback.id : find(reference, ['reference']);
        return {
          ...rest,
          path,
          map: rest.map && withTiesFound(rest.map, find),
          stations,
          reference: held,
          monitor: monitorSettings({ alarms, events, zero }, { reference: held, stations }, find, context),
          dateMs: date,
          hub: {
            ...rest.hub,
            ...withStationsFound(rest.hub, find),
            shares: new Map([...rest.hub.shares].map(([id, from]) => [find(id, ['hub', 'shares', id]), from])),
          },
          solver: Object.fromEntries(solver),
        };
      },
    );
}

/** Checks that the names make distinct files on any file system, and gives a look-up that forgives letter case. */
function stationFinder(
  stations: readonly StationConfig[],
  context: z.RefinementCtx,
): (name: string, path: PropertyKey[]) => string {
  const complain = (path: PropertyKey[], message: string): void => context.addIssue({ code: 'custom', path, message });
  const ids = new Map<string, string>();
  for (const { id } of stations) {
    const lower = id.toLowerCase();
    if (RESERVED_NAMES.includes(lower))
      complain(['stations', id], `${lower}.csv is another result; rename the station`);
    if (ids.has(lower)) complain(['stations', id], `differs from ${ids.get(lower)} only in letter case; rename one`);
    ids.set(lower, id);
  }
  return (name: string, path: PropertyKey[]): string => {
    const id = ids.get(name.toLowerCase());
    if (!id) complain(path, `there is no station "${name.slice(0, 40)}"; ${suggest(name, [...ids.values()])}`);
    return id ?? name;
  };
}

/** Reads and checks a network.yaml. Of the files that it names, only a table of stations is opened. */
export function loadNetworkConfig(path: string): NetworkConfig {
  const ofTable: Pick<NetworkConfig, 'tablePath' | 'warnings'> = {};
  const config = loadYaml(path, networkSchema(path), (typed): void => {
    const table = mergeTable(typed, dirname(resolve(path)));
    if (table) ofTable.tablePath = table.path;
    if (table?.warnings.length) ofTable.warnings = table.warnings;
  });
  return { ...config, ...ofTable };
}
