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
    this.told = new Map((store.fact('announced') ?? []).map((event) => [keyOf(event), event]));
  }

  all(): AlarmEvent[] {
    return [...this.told.values()];
  }

  /**
   * `alarms` is how things stand at `gpsMs`. Until that is `settled`, the monitor has not seen all the data, so only a
   * change that is newer than the last word can overrule it.
   */
  review(alarms: readonly AlarmEvent[], gpsMs: GpsMs, settled: boolean): void {
    const news: AlarmEvent[] = [];
    const current = new Map(alarms.map((event) => [keyOf(event), event]));
    for (const [key, event] of current) {
      const told = this.told.get(key);
      if (event.state === (told?.state ?? 'cleared')) continue;
      if (!told || event.gpsMs >= told.gpsMs) news.push(event);
      else if (settled) news.push({ ...event, gpsMs });
    }
    for (const [key, { station, rule, level, kind, unit, state }] of settled ? this.told : []) {
      if (state !== 'raised' || current.has(key)) continue;
      const message = 'late data or a new configuration have withdrawn it';
      news.push({ gpsMs, station, rule, state: 'cleared', level, kind, live: true, message, unit });
    }
    this.tell(news);
  }

  /** Marks a raised alarm as seen, until it clears. Undefined if it is not raised. */
  acknowledge(station: string, rule: string, by: string, gpsMs: GpsMs): AlarmEvent | undefined {
    const told = this.told.get(keyOf({ station, rule }));
    if (told?.state !== 'raised') return undefined;
    if (told.acknowledged) return told;
    const event = { ...told, acknowledged: { gpsMs: Math.max(gpsMs, told.gpsMs), by } };
    this.tell([event]);
    return event;
  }

  /** Sent before it is stored, so that a crash or a full disk may repeat an alarm but cannot swallow one. */
  private tell(events: readonly AlarmEvent[]): void {
    for (const event of events) this.told.set(keyOf(event), event);
    if (events.length > 0) this.send(events);
    this.unsaved.push(...events);
    if (this.unsaved.length === 0) return;
    this.store.transaction((): void => {
      for (const event of this.unsaved) this.store.results.addAlarm(event, true);
      this.store.setFact('announced', this.all());
    });
    this.unsaved = [];
  }
}
