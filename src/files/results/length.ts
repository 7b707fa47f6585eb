import { InputError } from '../../errors.js';
import { type SeriesSpan, utcText } from '../../formats/results/exports.js';
import { fixed } from '../../formats/results/numbers.js';
import type { Row } from '../../formats/results/series.js';
import type { Vector3 } from '../../gnss/frames.js';
import { formatGpsTime, type GpsMs } from '../../gnss/time.js';
import { type MeasuredEnd, measureLine } from '../../monitor/line.js';
import type { SeriesSource } from './reader.js';

const HEADER: string = 'gps_time,from,to,length_m,change_m,sd_m,status,utc_time';

/** The CSV of `--length`: the change in the distance between two stations, of which one may be held fixed. */
export async function* lengthText(
  source: SeriesSource,
  ids: readonly string[],
  [span, fromMs, toMs]: [span: SeriesSpan, fromMs: GpsMs, toMs: GpsMs],
  tally: { rows: number },
): AsyncGenerator<string> {
  if (ids.length !== 2) throw new InputError('--length takes two stations, such as --length MLVL,CT54');
  const moving = ids.filter((id) => source.heads.some(({ station }) => station === id));
  if (moving.length === 0) throw new InputError(`${ids.join(' and ')} are both held fixed; name an inner station`);
  const [{ hasMotion }] = source.heads;
  const [first, second] = moving.map((id) => source.rows(id, span, fromMs, toMs));
  for await (const rows of together(first, second)) {
    if (!rows.every(({ position }) => position)) continue;
    const [from, to] = ids.map(
      (id): MeasuredEnd => ({ ...rows[moving.indexOf(id)], markerEcefM: source.markers.get(id) as Vector3 }),
    );
    const { currentLengthM, changeFromPositionsM, changeFromZeroM, sdM } = measureLine(from, to);
    const status = rows.every((row) => row.status === 'fixed') ? 'fixed' : 'float';
    const numbers = [currentLengthM, changeFromPositionsM, sdM].map((valueM) => fixed(valueM, 4));
    const motion = hasMotion ? [changeFromZeroM === undefined ? '' : fixed(changeFromZeroM, 4)] : [];
    if (tally.rows++ === 0) yield `${HEADER}${hasMotion ? ',change_from_zero_m' : ''}\n`;
    yield `${[formatGpsTime(rows[0].gpsMs), ...ids, ...numbers, status, utcText(rows[0]), ...motion].join(',')}\n`;
  }
}

type Rows = ReturnType<SeriesSource['rows']>;

/** The rows of one series, or those of two that share a time. */
async function* together(first: Rows, second: Rows | undefined): AsyncGenerator<Row[]> {
  const others = (async function* (): AsyncGenerator<Row> {
    yield* second ?? [];
  })();
  try {
    let other = await others.next();
    for await (const row of first) {
      while (!other.done && other.value.gpsMs < row.gpsMs) other = await others.next();
      if (!second) yield [row];
      else if (other.value?.gpsMs === row.gpsMs) yield [row, other.value];
    }
  } finally {
    await others.return(undefined);
  }
}
