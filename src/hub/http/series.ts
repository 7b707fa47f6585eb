import type { Vector3 } from '../../gnss/frames.js';
import type { GpsMs } from '../../gnss/time.js';
import { type Line, measureLine } from '../../monitor/line.js';
import { type SessionWithMotion, withMotion } from '../../monitor/motion.js';
import { fromZero } from '../../monitor/offsets.js';
import { applies, type OffsetEvent } from '../../monitor/settings.js';
import { VELOCITY_WINDOWS } from '../../monitor/trend.js';
import type { Position, Solution, Status } from '../../solver/results.js';
import { type Session, SPAN_MS, type Span } from '../../solver/sessions/session.js';
import { mapGently, readRows, refuse } from './query.js';
import type { HubView, Range, StationView } from './view.js';

export type Resolution = 'epochs' | Span;

/** An epoch or a session that has a position. */
export interface Sample extends Position, Partial<Pick<Session, 'firstMs' | 'lastMs' | 'lowestEnuM' | 'highestEnuM'>> {
  gpsMs: GpsMs;
  status: Status;
}

/** One station's stored results, with what is needed to count them from its zero. */
export class StationSeries {
  readonly station: StationView;
  readonly zeroEnuM: Vector3 | undefined;
  readonly events: readonly OffsetEvent[];
  private readonly view: HubView;

  constructor(view: HubView, station: StationView, zeroEnuM: Vector3 | undefined) {
    this.view = view;
    this.station = station;
    this.zeroEnuM = zeroEnuM;
    this.events = view.settings.events.filter((event) => event.station === station.id);
  }

  get isHeld(): boolean {
    return !applies('displacement', this.station, this.view.reference);
  }

  /** Until the zero is known, from the station's position. */
  fromZero(enuM: Vector3, gpsMs: GpsMs): Vector3 {
    return fromZero(enuM, gpsMs, this.zeroEnuM ?? [0, 0, 0], this.events);
  }

  /** The live series, or the final one. */
  solutions(range: Range, isFinal: boolean = false): Promise<Solution[]> {
    const { view, station } = this;
    return readRows((page) => view[isFinal ? 'finals' : 'solutions'](station.id, page), range);
  }

  sessions(span: Span, range: Range): Promise<Session[]> {
    return readRows((page) => this.view.sessions(this.station.id, span, page), range);
  }

  async samples(resolution: Resolution, range: Range, isFinal: boolean = false): Promise<Sample[]> {
    if (resolution !== 'epochs') return this.sessions(resolution, range);
    const solutions = await this.solutions(range, isFinal);
    return solutions.flatMap(({ gpsMs, status, position }) => (position ? { gpsMs, status, ...position } : []));
  }

  /** Sessions with their velocities. Of more than `most`, an even sample is given, which ends with the last. */
  async motions(span: Span, range: Range, most: number = range.limit): Promise<SessionWithMotion[]> {
    const count = VELOCITY_WINDOWS[span];
    const lead = { fromMs: range.fromMs - count * SPAN_MS[span], toMs: range.fromMs, limit: count };
    const earlier = await this.sessions(span, lead);
    const all = [...earlier, ...(await this.sessions(span, range))];
    const stride = Math.ceil((all.length - earlier.length) / most);
    const chosen = [...all.keys()].filter(
      (index) => index >= earlier.length && (all.length - 1 - index) % stride === 0,
    );
    return mapGently(chosen, (index) =>
      withMotion(all[index], all.slice(Math.max(0, index - count), index), this.zeroEnuM, this.events),
    );
  }
}

export interface LengthSample extends Line {
  /** From the zeros; until an end has one, from its position. */
  changeM: number;
  gpsMs: GpsMs;
  status: Status;
}

/** The line between two stations at each time that both have, from their zeros. `nextMs` is set if more may follow. */
export async function lengthSeries(
  ends: readonly [StationSeries, StationSeries],
  resolution: Resolution,
  range: Range,
): Promise<{ rows: LengthSample[]; nextMs?: GpsMs }> {
  const markers = ends.map(
    ({ station }) => station.markerEcefM ?? refuse(409, `${station.id} has yet to be surveyed; ask again later`),
  );
  const moving = ends.filter(({ isHeld }) => !isHeld);
  if (moving.length === 0) refuse(400, 'both stations are held fixed; name at least one inner station');
  if (ends[0].station.id === ends[1].station.id) refuse(400, 'name two different stations');
  const read = (end: StationSeries): Promise<(Solution | Session)[]> =>
    resolution === 'epochs' ? end.solutions(range) : end.sessions(resolution, range);
  const lists = await Promise.all(moving.map(read));
  const cuts = lists.flatMap((list) => (list.length === range.limit ? list[list.length - 1].gpsMs + 1 : []));
  const nextMs = cuts.length > 0 ? Math.min(...cuts) : undefined;
  const byTime = lists.map((list) => new Map(list.map((row) => [row.gpsMs, row])));
  const rows = await mapGently(lists[0], ({ gpsMs }): LengthSample[] => {
    const both = byTime.flatMap((each) => each.get(gpsMs) ?? []);
    if (both.length < moving.length || both.some(({ status }) => status === 'none')) return [];
    const [from, to] = ends.map((end, index) => {
      const row = both[moving.indexOf(end)];
      const position = row && ('enuM' in row ? row : row.position);
      const fromZeroEnuM = position && end.fromZero(position.enuM, 'firstMs' in row ? row.firstMs : gpsMs);
      return { markerEcefM: markers[index], position, fromZeroEnuM };
    });
    const status = both.every((row) => row.status === 'fixed') ? 'fixed' : 'float';
    const line = measureLine(from, to);
    return [{ gpsMs, status, ...line, changeM: line.changeFromZeroM ?? line.changeFromPositionsM }];
  });
  return { rows: rows.flat(), nextMs };
}
