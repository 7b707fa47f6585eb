import { readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { nameSchema } from '../../config/fields.js';
import { fileError } from '../../config/file-error.js';
import { InputError } from '../../errors.js';
import { POSITION_COLUMNS, parseRow } from '../../formats/results/csv.js';
import type { SeriesSpan } from '../../formats/results/exports.js';
import type { Row, SeriesHead } from '../../formats/results/series.js';
import { SUMMARY_VERSION } from '../../formats/results/summary.js';
import { decodeText } from '../../formats/text.js';
import type { Vector3 } from '../../gnss/frames.js';
import type { GpsMs } from '../../gnss/time.js';
import type { Network } from '../../solver/network.js';
import { seriesHeads } from './folder.js';

/** Solved series, wherever they are kept. Ranges run from `fromMs` up to, and without, `toMs`. */
export interface SeriesSource {
  heads: SeriesHead[];
  /** The fiducials, which have hours and days only. */
  heldHeads: SeriesHead[];
  /** Every station's position, those held fixed too. */
  markers: Map<string, Vector3>;
  rows(station: string, span: SeriesSpan, fromMs: GpsMs, toMs: GpsMs): Iterable<Row> | AsyncIterable<Row>;
}

const AGAIN: string = 'it has been cut or changed, by a spreadsheet perhaps; run "groundwatch process" again';

/** The series in a folder that `process` or `replay` wrote. */
export function readResultFolder(folder: string): SeriesSource {
  const { name, network } = networkIn(join(folder, 'summary.json'));
  return seriesSource(name, network, (station, span, fromMs, toMs) =>
    rowsIn(join(folder, span === 'epoch' ? `${station}.csv` : `${station}.${span}.csv`), fromMs, toMs),
  );
}

export function seriesSource(name: string, network: Network, rows: SeriesSource['rows']): SeriesSource {
  const markers = new Map(network.stations.map(({ id, markerEcefM }) => [id, markerEcefM]));
  return { heads: seriesHeads(name, network), heldHeads: seriesHeads(name, network, 'fiducial'), markers, rows };
}

function networkIn(path: string): { name: string; network: Network } {
  let json: { version?: unknown } | undefined;
  try {
    json = JSON.parse(decodeText(readFileSync(path)));
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw fileError(path, 'read', error);
  }
  if (Number(json?.version) > SUMMARY_VERSION) {
    throw new InputError(`${path}: is from a newer groundwatch (version ${json?.version}); update this one`);
  }
  const triple = z.tuple([z.number(), z.number(), z.number()]);
  const station = z.object({
    id: nameSchema,
    role: z.enum(['fiducial', 'inner']),
    xyz: triple,
    antennaOffsetEnuM: triple,
  });
  const { data } = z.object({ network: nameSchema, reference: nameSchema, stations: z.array(station) }).safeParse(json);
  if (!data?.stations.some(({ id }) => id === data.reference)) throw new InputError(`${path}: ${AGAIN}`);
  const stations = data.stations.map(({ xyz, ...rest }) => ({ ...rest, markerEcefM: xyz, bands: 'all' as const }));
  return { name: data.network, network: { reference: data.reference, stations } };
}

async function* rowsIn(path: string, fromMs: GpsMs, toMs: GpsMs): AsyncGenerator<Row> {
  const file = await open(path).catch((error: unknown) => Promise.reject(fileError(path, 'read', error)));
  try {
    let number = 0;
    for await (const line of file.readLines()) {
      if (++number === 1 ? line.replace('\ufeff', '').startsWith(POSITION_COLUMNS) : /^[\s,]*$/.test(line)) continue;
      const row = number > 1 ? parseRow(line) : undefined;
      if (!row) throw new InputError(`${path}, line ${number}: ${AGAIN}`);
      if (row.gpsMs >= fromMs && row.gpsMs < toMs) yield row;
    }
  } finally {
    await file.close();
  }
}
