// The keys of network.yaml that only say how things are shown to people.
import { z } from 'zod';
import { pathIn } from './fields.js';
import { type TimeZone, timeZoneSchema } from './zone.js';

/** A pixel of the picture, counted from its top left corner, and the station or the place that it shows. */
export interface TiePoint {
  pixel: [x: number, y: number];
  station?: string;
  at?: [latitudeDeg: number, longitudeDeg: number];
}

/** Without tie points or a named world file, the world file is looked for beside the picture. */
export interface MapConfig {
  image: string;
  worldFile?: string;
  points?: TiePoint[];
}

export interface Display {
  timeZone?: TimeZone;
  map?: MapConfig;
}

export interface StationLabels {
  /** What people call the station. */
  label?: string;
  note?: string;
}

const tiePointSchema: z.ZodType<TiePoint> = z
  .object({
    pixel: z.tuple([z.number(), z.number()], { error: 'give [x, y], in pixels from the top left corner' }),
    station: z.string().optional(),
    at: z
      .tuple([z.number().min(-90).max(90), z.number().min(-180).max(360)], {
        error: 'give [latitude, longitude] in decimal degrees',
      })
      .optional(),
  })
  .refine(({ station, at }) => (station === undefined) !== (at === undefined), 'give either station or at');

export function displayFields(folder: string): { [Key in keyof Display]-?: z.ZodType<Display[Key]> } {
  return {
    timeZone: timeZoneSchema.optional(),
    map: z
      .object({
        image: pathIn(folder),
        worldFile: pathIn(folder).optional(),
        points: z.array(tiePointSchema).min(2).max(100).optional(),
      })
      .refine(({ worldFile, points }) => !(worldFile && points), 'give worldFile or points, not both')
      .optional(),
  };
}

export const labelFields: { [Key in keyof StationLabels]-?: z.ZodType<StationLabels[Key]> } = {
  label: z
    .string()
    .transform((text) => text.replace(/[\s\p{Cc}]+/gu, ' ').trim() || undefined)
    .pipe(z.string().max(60).optional())
    .optional(),
  note: z.string().trim().max(1000).optional(),
};

/** `Toe of the slope (TOE1)`, or the name alone where there is no label. */
export function stationTitle({ id, label }: { id: string; label?: string }): string {
  return label && label !== id ? `${label} (${id})` : id;
}

/** With its stations as the network spells them. `find` complains of unknown ones. */
export function withTiesFound(map: MapConfig, find: (name: string, path: PropertyKey[]) => string): MapConfig {
  const found = (point: TiePoint, index: number): TiePoint => ({
    ...point,
    station: point.station && find(point.station, ['map', 'points', index, 'station']),
  });
  return { ...map, points: map.points?.map(found) };
}
