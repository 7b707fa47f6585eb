import { setImmediate as yieldTurn } from 'node:timers/promises';
import type { Context } from 'hono';
import { HTTPException } from 'hono/http-exception';
import { parseTime, TIME_WANTED } from '../../config/fields.js';
import { suggest } from '../../config/forgive.js';
import type { GpsMs } from '../../gnss/time.js';
import { END_OF_TIME_MS } from '../store/observations.js';
import type { Range, StationView } from './view.js';

const DEFAULT_ROWS: number = 5000;
export const MAX_ROWS: number = 20_000;
/** A read of this many rows holds up the hub's epochs for a few milliseconds. */
const PAGE_ROWS: number = 1000;

export function refuse(status: 400 | 401 | 403 | 404 | 409 | 413 | 415, message: string): never {
  throw new HTTPException(status, { message });
}

/** `from`, `to` and `limit` of a request. A parameter that is not among these or `others` is refused. */
export function rangeOf(context: Context, others: readonly string[] = []): Range {
  const query = context.req.query();
  const known = ['from', 'to', 'limit', ...others];
  const stray = Object.keys(query).find((key) => key !== 'token' && !known.includes(key));
  if (stray !== undefined) refuse(400, `there is no parameter "${stray.slice(0, 40)}"; ${suggest(stray, known)}`);
  const time = (key: string, usual: GpsMs): GpsMs => {
    if (!query[key]) return usual;
    // In a query, the `+` of an offset that was not percent-encoded arrives as a space.
    const text = query[key].trim().replace(/(:\d\d(?:\.\d+)?(?: ?UTC)?) +(\d\d?(?::?\d\d)?)$/i, '$1+$2');
    return parseTime(text) ?? refuse(400, `${key}: cannot read "${query[key].slice(0, 40)}"; give ${TIME_WANTED}`);
  };
  const [fromMs, toMs] = [time('from', 0), time('to', END_OF_TIME_MS)];
  if (toMs < fromMs) refuse(400, '"to" lies before "from"; swap them');
  const limit = query.limit ? Number(query.limit) : DEFAULT_ROWS;
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_ROWS) {
    refuse(400, `limit: give a whole number from 1 to ${MAX_ROWS}, and follow "next" for more`);
  }
  return { fromMs, toMs, limit };
}

/** Forgives letter case, as the configuration does. */
export function findStation<Station extends Pick<StationView, 'id'>>(stations: readonly Station[], name = ''): Station {
  const station = stations.find(({ id }) => id.toLowerCase() === name.toLowerCase());
  const ids = (): string[] => stations.map(({ id }) => id);
  return station ?? refuse(404, `there is no station "${name.slice(0, 40)}"; ${suggest(name, ids())}`);
}

/** Reads a range page by page, and lets the hub work between pages. No two rows have the same time. */
export async function readRows<Row extends { gpsMs: GpsMs }>(
  read: (range: Range) => Row[] | Promise<Row[]>,
  { fromMs, toMs, limit }: Range,
): Promise<Row[]> {
  const rows: Row[] = [];
  for (let nextMs = fromMs; nextMs < toMs && rows.length < limit; ) {
    const wanted = Math.min(PAGE_ROWS, limit - rows.length);
    const page = await read({ fromMs: nextMs, toMs, limit: wanted });
    rows.push(...page);
    if (page.length < wanted) break;
    nextMs = page[wanted - 1].gpsMs + 1;
    await yieldTurn();
  }
  return rows;
}

/** As `map`, letting the hub work every so often. */
export async function mapGently<Item, Result>(
  items: readonly Item[],
  convert: (item: Item, index: number) => Result,
): Promise<Result[]> {
  const results: Result[] = [];
  for (const [index, item] of items.entries()) {
    if (index % 250 === 249) await yieldTurn();
    results.push(convert(item, index));
  }
  return results;
}
