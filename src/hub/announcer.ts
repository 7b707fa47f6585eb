import type { GpsMs } from '../gnss/time.js';
import type { AlarmEvent } from '../monitor/alarms.js';
import type { Store } from './store/store.js';

function keyOf({ station, rule }: Pick<AlarmEvent, 'station' | 'rule'>): string {
  return `${station}/${rule}`;
}

/**
 * Remembers what people were last told of each alarm, and tells them only of what differs. The monitor cannot: it is
 * set back to a checkpoint at every restart and for all late data, and would then say everything twice.
 */
export class Announcer {
  private readonly told: Map<string, AlarmEvent>;
  private unsaved: AlarmEvent[] = [];

  constructor(
    private readonly store: Store,
    private readonly send: (events: readonly AlarmEvent[]) => void,
  ) {
    this.told = new Map((store.fact('announced') ?? store.alarms.lastTold()).map((event) => [keyOf(event), event]));
  }

  all(): AlarmEvent[] {
    return [...this.told.values()];
  }

  /**
   * `alarms` is how things stand at `gpsMs`. Until a station `isSettled`, the monitor has not seen all its data, so
   * an alarm is cleared only by a change that is newer than the last word. No raised alarm waits for that.
   */
  review(alarms: readonly AlarmEvent[], gpsMs: GpsMs, isSettled: (station: string) => boolean): void {
    const news: AlarmEvent[] = [];
    const current = new Map(alarms.map((event) => [keyOf(event), event]));
    for (const [key, event] of current) {
      const told = this.told.get(key);
      if (event.state === (told?.state ?? 'cleared')) continue;
      if (!told || event.gpsMs >= told.gpsMs) news.push(event);
      else if (isSettled(event.station) || (event.state === 'raised' && gpsMs > told.gpsMs))
        news.push({ ...event, gpsMs: Math.max(gpsMs, told.gpsMs + 1) });
    }
    for (const [key, { station, rule, level, kind, unit, state, gpsMs: toldMs }] of this.told) {
      if (state !== 'raised' || current.has(key) || !isSettled(station)) continue;
      const message = 'late data or a new configuration have withdrawn it';
      news.push({
        gpsMs: Math.max(gpsMs, toldMs + 1),
        station,
        rule,
        state: 'cleared',
        level,
        kind,
        live: true,
        message,
        unit,
      });
    }
    this.tell(news);
  }

  /** Marks a raised alarm as seen, until it clears. Undefined if it is not raised. */
  acknowledge(station: string, rule: string, by: string, gpsMs: GpsMs, comment?: string): AlarmEvent | undefined {
    const told = this.told.get(keyOf({ station, rule }));
    if (told?.state !== 'raised') return undefined;
    if (told.acknowledged) return told;
    const event = {
      ...told,
      acknowledged: { gpsMs: Math.max(gpsMs, told.gpsMs), by, ...(comment ? { comment } : {}) },
    };
    this.tell([event]);
    return event;
  }

  /** Moves to `gpsMs` what was told with a later time, which has turned out to lie in the future. */
  redate(gpsMs: GpsMs): void {
    for (const [key, event] of this.told) if (event.gpsMs > gpsMs) this.told.set(key, { ...event, gpsMs });
    this.store.alarms.redate(gpsMs);
    this.store.setFact('announced', this.all());
  }

  /** Sent before it is stored, so that a crash or a full disk may repeat an alarm but cannot swallow one. */
  private tell(events: readonly AlarmEvent[]): void {
    for (const event of events) this.told.set(keyOf(event), event);
    if (events.length > 0) this.send(events);
    this.unsaved.push(...events);
    if (this.unsaved.length === 0) return;
    this.store.transaction((): void => {
      for (const event of this.unsaved) this.store.alarms.add(event, true);
      this.store.setFact('announced', this.all());
    });
    this.unsaved = [];
  }
}
