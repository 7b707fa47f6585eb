import { once } from 'node:events';
import { dirname } from 'node:path';
import { InputError } from '../../errors.js';
import { lengthText } from '../../files/results/length.js';
import type { SeriesSource } from '../../files/results/reader.js';
import { makeFolder, TextOutput } from '../../files/text-output.js';
import { exportText, SERIES_FORMATS, type SeriesFormatName } from '../../formats/results/exports.js';
import { chosenStations, type Request, rangeOf, rangeText } from './request.js';

/** Writes solved series to `--out`, or else to stdout. */
export async function exportSeries(
  name: SeriesFormatName,
  source: SeriesSource,
  sourceName: string,
  request: Request,
): Promise<void> {
  const { spans, oneStation, times } = SERIES_FORMATS[name];
  const span = request.span ?? spans[0];
  if (!spans.includes(span)) throw new InputError(`${name} holds only ${spans.join(', ')} rows; leave out --span`);
  // Fiducials are exported only when they are named.
  const hasSessions = request.station && (span === 'hourly' || span === 'daily');
  const heads = hasSessions ? [...source.heads, ...source.heldHeads] : source.heads;
  const known = heads.map(({ station }) => station);
  const stations = chosenStations(request, known, sourceName);
  if (oneStation && stations.length > 1) {
    throw new InputError(`a ${name} file holds one station; choose one of ${stations.join(', ')} with --station`);
  }
  const series = heads
    .filter(({ station }) => stations.includes(station))
    .map((head) => ({ head, rows: source.rows(head.station, span, ...rangeOf(request)) }));
  const tally = { rows: 0 };
  const ends =
    request.length && chosenStations({ ...request, station: request.length }, [...source.markers.keys()], sourceName);
  const pieces = ends
    ? lengthText(source, ends, [span, ...rangeOf(request)], tally)
    : exportText(name, span, series, tally);
  if (!(await deliver(pieces, request.out))) {
    const mend = span === 'epoch' ? '' : '; a hub closes an hour or a day only once it is over, so try --span epoch';
    const which = (request.length ?? stations).join(', ');
    throw new InputError(`${sourceName} has no ${span} rows of ${which}${rangeText(request)}${mend}`);
  }
  process.stderr.write(`Wrote ${tally.rows} ${span} row${tally.rows === 1 ? '' : 's'}; ${times}.\n`);
}

/** Returns whether there was any text. Without any, no file is made. */
async function deliver(pieces: AsyncIterable<string>, path: string | undefined): Promise<boolean> {
  if (path) makeFolder(dirname(path));
  const file = path ? new TextOutput(path) : undefined;
  let any = false;
  try {
    for await (const piece of pieces) {
      any = true;
      if (file) file.write(piece);
      else if (!process.stdout.write(piece)) await once(process.stdout, 'drain');
    }
    if (any) file?.commit();
  } finally {
    file?.discard();
  }
  return any;
}
