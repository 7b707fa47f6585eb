import { once } from 'node:events';
import { dirname } from 'node:path';
import { InputError } from '../../errors.js';
import type { SeriesSource } from '../../files/result-reader.js';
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
  const known = source.heads.map(({ station }) => station);
  const stations = chosenStations(request, known, sourceName);
  if (oneStation && stations.length > 1) {
    throw new InputError(`a ${name} file holds one station; choose one of ${stations.join(', ')} with --station`);
  }
  const series = source.heads
    .filter(({ station }) => stations.includes(station))
    .map((head) => ({ head, rows: source.rows(head.station, span, ...rangeOf(request)) }));

  if (request.out) makeFolder(dirname(request.out));
  const file = request.out ? new TextOutput(request.out) : undefined;
  const tally = { rows: 0 };
  try {
    for await (const piece of exportText(name, span, series, tally)) {
      if (file) file.write(piece);
      else if (!process.stdout.write(piece)) await once(process.stdout, 'drain');
    }
    if (tally.rows === 0) {
      const mend = span === 'epoch' ? '' : '; a hub closes an hour or a day only once it is over, so try --span epoch';
      throw new InputError(`${sourceName} has no ${span} rows of ${stations.join(', ')}${rangeText(request)}${mend}`);
    }
    file?.commit();
  } finally {
    file?.discard();
  }
  process.stderr.write(`Wrote ${tally.rows} ${span} row${tally.rows === 1 ? '' : 's'}; ${times}.\n`);
}
