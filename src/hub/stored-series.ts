// A store's results as series, counted from the zeros as on the dashboard.
import { type SeriesSource, seriesSource } from '../files/results/reader.js';
import type { Row } from '../formats/results/series.js';
import type { Vector3 } from '../gnss/frames.js';
import type { GpsMs } from '../gnss/time.js';
import { type SessionWithMotion, withMotion } from '../monitor/motion.js';
import { fromZero } from '../monitor/offsets.js';
import type { MonitorSettings } from '../monitor/settings.js';
import { VELOCITY_WINDOWS } from '../monitor/trend.js';
import { type Session, SPAN_MS, type Span } from '../solver/sessions/session.js';
import type { Store } from './store/store.js';
import { storedMonitor, storedNetwork } from './stored-monitor.js';

/** Each session has the same velocity whichever range it is read in. */
export function* storedMotions(
  store: Store,
  station: string,
  span: Span,
  { fromMs, toMs }: { fromMs: GpsMs; toMs: GpsMs },
  zeroEnuM: Vector3 | undefined,
  settings: MonitorSettings,
): Generator<SessionWithMotion> {
  const events = settings.events.filter((event) => event.station === station);
  const count = VELOCITY_WINDOWS[span];
  const earlier: Session[] = [];
  for (const session of store.results.sessions(station, span, fromMs - count * SPAN_MS[span], toMs)) {
    if (session.gpsMs >= fromMs) yield withMotion(session, earlier, zeroEnuM, events);
    if (earlier.push(session) > count) earlier.shift();
  }
}

export function storedSeries(store: Store, settings: MonitorSettings, source: string): SeriesSource {
  const network = storedNetwork(store, source);
  const monitor = storedMonitor(store, network, network, settings);
  const series = seriesSource(
    store.fact('name') ?? '',
    network,
    function* (station, span, fromMs, toMs): Generator<Row> {
      const zeroEnuM = monitor.zero(station);
      if (span === 'hourly' || span === 'daily') {
        const sessions = storedMotions(store, station, span, { fromMs, toMs }, zeroEnuM, settings);
        for (const session of sessions) yield { ...session, position: session };
        return;
      }
      const events = settings.events.filter((event) => event.station === station);
      for (const row of store.results.solutions(station, fromMs, toMs, span === 'final' ? 'final' : 'live')) {
        yield {
          ...row,
          fromZeroEnuM: zeroEnuM && row.position && fromZero(row.position.enuM, row.gpsMs, zeroEnuM, events),
        };
      }
    },
  );
  const [heads, heldHeads] = [series.heads, series.heldHeads].map((list) =>
    list.map((head) => ({ ...head, hasMotion: true })),
  );
  return { ...series, heads, heldHeads };
}
