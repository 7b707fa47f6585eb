import { suggest } from '../../config/forgive.js';
import { InputError } from '../../errors.js';
import type { SeriesFormatName, SeriesSpan } from '../../formats/results/exports.js';
import { formatGpsTime, type GpsMs } from '../../gnss/time.js';
import { END_OF_TIME_MS } from '../../hub/store/observations.js';

/** The command line of `export`. */
export interface Request {
  format: SeriesFormatName | 'rinex';
  out?: string;
  station?: string[];
  length?: string[];
  span?: SeriesSpan;
  from?: GpsMs;
  to?: GpsMs;
  round?: boolean;
  interval?: number;
  date?: GpsMs;
}

export function rangeOf({ from = 0, to = END_OF_TIME_MS }: Request): [fromMs: GpsMs, toMs: GpsMs] {
  return [from, to];
}

/** Such as ` from 2018-01-21T21:00:00 GPS`, or nothing. */
export function rangeText({ from, to }: Request): string {
  const ends = [from && ` from ${formatGpsTime(from)}`, to && ` before ${formatGpsTime(to)}`].filter(Boolean);
  return ends.length > 0 ? `${ends.join(' and')} GPS` : '';
}

/** Those of `known` that `--station` names, in any letter case; without it, all. */
export function chosenStations({ station }: Request, known: readonly string[], source: string): string[] {
  const chosen = station?.map((name) => {
    const id = known.find((each) => each.toLowerCase() === name.toLowerCase());
    if (!id) throw new InputError(`${source} has nothing of a station "${name}"; ${suggest(name, known)}`);
    return id;
  });
  return [...new Set(chosen ?? known)];
}
