import { formatGpsTime, gpsToUnixMs } from '../../gnss/time.js';
import { MOTION_COLUMNS, motionCells, POSITION_COLUMNS, positionCells } from './csv.js';
import { llhOf, rounded } from './numbers.js';
import { posHeader, posLiner } from './pos.js';
import { deviations, placer, type Row, type RowPosition, type SeriesHead } from './series.js';
import { TENV3_HEADER, tenv3Liner } from './tenv3.js';

export const SPANS = ['epoch', 'final', 'hourly', 'daily'] as const;
export type SeriesSpan = (typeof SPANS)[number];

export interface Series {
  head: SeriesHead;
  rows: Iterable<Row> | AsyncIterable<Row>;
}

interface SeriesFormat {
  /** The spans that it can hold, the default first. */
  spans: readonly SeriesSpan[];
  /** It has no place for a station's name. */
  oneStation?: boolean;
  /** Which time its rows carry, for people. */
  times: string;
  opening(first: SeriesHead): string;
  /** A line may be empty, for a row that the format cannot hold. */
  liner(head: SeriesHead, span: SeriesSpan): (row: Row) => string;
  separator?: string;
  closing?: string;
}

export function utcText(row: Row): string {
  return new Date(gpsToUnixMs(row.gpsMs)).toISOString().replace('.000Z', 'Z');
}

/** Named as the columns of the CSV files. */
function measures({ enuM, covarianceM2 }: RowPosition): Record<string, number> {
  const [east_m, north_m, up_m] = enuM.map((valueM) => rounded(valueM, 4));
  const [sd_east_m, sd_north_m, sd_up_m] = deviations(covarianceM2).map((valueM) => rounded(valueM, 5));
  return { east_m, north_m, up_m, sd_east_m, sd_north_m, sd_up_m };
}

/** Those of the columns of motion that the row has. */
function motions(row: Row): Record<string, number> {
  const values = motionCells(row).split(',');
  return Object.fromEntries(
    MOTION_COLUMNS.split(',').flatMap((name, index) => (values[index] ? [[name, Number(values[index])]] : [])),
  );
}

/** RFC 7946: a point for each row, longitude first. */
function geoJsonLiner({ network, station, markerEcefM }: SeriesHead, span: SeriesSpan): (row: Row) => string {
  const place = placer(markerEcefM);
  return (row) => {
    const { gpsMs, status, correction, satellites, position } = row;
    if (!position) return '';
    const [latitude, longitude, heightM] = llhOf(place(position.enuM));
    const times = { gps_time: formatGpsTime(gpsMs), utc_time: utcText(row) };
    const state = { status, correction, satellites: Math.round(satellites) };
    return JSON.stringify({
      type: 'Feature',
      geometry: { type: 'Point', coordinates: [longitude, latitude, heightM] },
      properties: { network, station, span, ...times, ...measures(position), ...state, ...motions(row) },
    });
  };
}

/** The status is a field and not a tag, so that a point solved again replaces the earlier one. Names need no escapes. */
function influxLiner({ network, station }: SeriesHead, span: SeriesSpan): (row: Row) => string {
  const key = `groundwatch,network=${network},span=${span},station=${station}`;
  return (row) => {
    const { gpsMs, status, correction, satellites, position } = row;
    const numbers = Object.entries(position ? { ...measures(position), ...motions(row) } : {}).map(
      ([name, value]) => `${name}=${value},`,
    );
    const state = `status="${status}",correction="${correction}",satellites=${Math.round(satellites)}i`;
    return `${key} ${numbers.join('')}${state} ${gpsToUnixMs(gpsMs)}000000\n`;
  };
}

function csvLiner({ station, hasMotion }: SeriesHead, span: SeriesSpan): (row: Row) => string {
  const sdDecimals = span === 'epoch' || span === 'final' ? 4 : 5;
  return (row) => {
    const motion = hasMotion ? `,${motionCells(row)}` : '';
    return `${positionCells(formatGpsTime(row.gpsMs), row, sdDecimals)},${station},${utcText(row)}${motion}\n`;
  };
}

export type SeriesFormatName = 'csv' | 'pos' | 'tenv3' | 'geojson' | 'influx';

export const SERIES_FORMATS: Readonly<Record<SeriesFormatName, SeriesFormat>> = {
  csv: {
    spans: SPANS,
    times: 'gps_time is GPS time and utc_time is UTC',
    opening: ({ hasMotion }) => `${POSITION_COLUMNS},station,utc_time${hasMotion ? `,${MOTION_COLUMNS}` : ''}\n`,
    liner: csvLiner,
  },
  pos: {
    spans: SPANS,
    oneStation: true,
    times: 'times are GPS time',
    opening: posHeader,
    liner: posLiner,
  },
  tenv3: { spans: ['daily'], times: 'days are GPS days', opening: () => TENV3_HEADER, liner: tenv3Liner },
  geojson: {
    spans: ['daily', 'hourly', 'epoch', 'final'],
    times: 'gps_time is GPS time and utc_time is UTC',
    opening: () => '{"type":"FeatureCollection","features":[\n',
    liner: geoJsonLiner,
    separator: ',\n',
    closing: '\n]}\n',
  },
  influx: {
    spans: SPANS,
    times: 'timestamps are UTC, in nanoseconds',
    opening: () => '# groundwatch displacements; timestamps are UTC, in nanoseconds since 1970\n',
    liner: influxLiner,
  },
};

const PIECE_CHARACTERS: number = 65_536;

/** A whole export, in pieces of text; nothing at all if there is no row. `tally.rows` counts what is written. */
export async function* exportText(
  name: SeriesFormatName,
  span: SeriesSpan,
  series: readonly Series[],
  tally: { rows: number },
): AsyncGenerator<string> {
  const { opening, liner, separator = '', closing = '' } = SERIES_FORMATS[name];
  let piece = '';
  for (const { head, rows } of series) {
    const lineOf = liner(head, span);
    for await (const row of rows) {
      const line = lineOf(row);
      if (line) piece += (tally.rows++ === 0 ? opening(head) : separator) + line;
      if (piece.length < PIECE_CHARACTERS) continue;
      yield piece;
      piece = '';
    }
  }
  if (tally.rows > 0) yield piece + closing;
}
