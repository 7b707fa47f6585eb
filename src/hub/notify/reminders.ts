import type { NotifyConfig } from '../../config/notify.js';
import type { AlarmEvent } from '../../monitor/alarms.js';
import type { Overview } from '../../monitor/overview.js';
import { readingNow } from '../http/json.js';
import type { Notice, Notices } from './notice.js';
import { SavedFile } from './saved-file.js';

/** What people have been told of one raised alarm. Times are the system's, since they must outlast a restart. */
interface Told {
  /** Absent while a mute has kept it from them. */
  firstUnixMs?: number;
  lastUnixMs: number;
  /** Its value when it was raised, or last doubled, as a multiple of the limit: the direction may change. */
  size?: number;
  escalated?: boolean;
}

/** A notice, and the lists that get it: those on duty, the second list, or both. */
export interface Addressed {
  notice: Notice;
  lists: readonly ('duty' | 'escalation')[];
}

function keyOf({ station, rule }: AlarmEvent): string {
  return `${station}/${rule}`;
}

function listsOf(told: Told | undefined): Addressed['lists'] {
  return told?.escalated ? ['duty', 'escalation'] : ['duty'];
}

function sizeOf(reading: AlarmEvent['reading']): number | undefined {
  return reading && reading.value / reading.limit;
}

/** Follows each raised alarm until it clears, and says when people must be told of it again. */
export class Reminders {
  private readonly file: SavedFile<{ alarms: [string, Told][] }>;
  private readonly told: Map<string, Told>;
  private isChanged: boolean = false;

  constructor(
    private readonly config: NotifyConfig,
    private readonly notices: Notices,
    private readonly isMuted: (station: string) => boolean,
    path: string,
    warn: (text: string) => void,
  ) {
    this.file = new SavedFile(path, 'the times of reminders', warn);
    const saved = this.file.read(({ alarms }) => ({ alarms: alarms.filter(([, told]) => told.lastUnixMs >= 0) }));
    this.told = new Map(saved?.alarms);
  }

  /** Alarms were raised, acknowledged or cleared. Whoever heard of an alarm hears of its end, muted or not. */
  take(events: readonly AlarmEvent[], unixMs: number): Addressed[] {
    this.isChanged = true;
    return events.flatMap((event): Addressed[] => {
      const before = this.told.get(keyOf(event));
      const isMuted = this.isMuted(event.station);
      const isNew = event.state === 'raised' && !event.acknowledged;
      const told = { firstUnixMs: isMuted ? undefined : unixMs, lastUnixMs: unixMs, size: sizeOf(event.reading) };
      if (isNew) this.told.set(keyOf(event), told);
      if (event.state === 'cleared') this.told.delete(keyOf(event));
      const isHeard = before && !isNew ? before.firstUnixMs !== undefined : !isMuted;
      return isHeard ? [{ notice: this.notices.alarm(event), lists: listsOf(isNew ? undefined : before) }] : [];
    });
  }

  /** What is due now. */
  review({ alarms, movements }: Overview, unixMs: number): Addressed[] {
    const raised = new Map(alarms.filter(({ state }) => state === 'raised').map((event) => [keyOf(event), event]));
    for (const key of this.told.keys()) if (!raised.has(key)) this.told.delete(key);
    return [...raised].flatMap(([key, event]) => {
      const told = this.told.get(key) ?? { firstUnixMs: unixMs, lastUnixMs: unixMs, size: sizeOf(event.reading) };
      const due = this.isMuted(event.station) ? [] : this.dueOf(event, told, readingNow(event, movements), unixMs);
      this.isChanged ||= due.length > 0 || !this.told.has(key);
      this.told.set(key, told);
      return due;
    });
  }

  /** Called once the notices are in their queues, so that a crash may repeat one but cannot swallow it. */
  save(): void {
    if (this.isChanged) this.file.write({ alarms: [...this.told] });
    this.isChanged = false;
  }

  private dueOf(event: AlarmEvent, told: Told, now: AlarmEvent['reading'], unixMs: number): Addressed[] {
    const { remindEveryMs, escalateAfterMs, routes } = this.config;
    const { notices } = this;
    if (told.firstUnixMs === undefined) {
      Object.assign(told, { firstUnixMs: unixMs, lastUnixMs: unixMs });
      return [{ notice: notices.alarm(event), lists: ['duty'] }];
    }
    // A clock that is set back must not put reminders off.
    told.firstUnixMs = Math.min(told.firstUnixMs, unixMs);
    told.lastUnixMs = Math.min(told.lastUnixMs, unixMs);
    if (told.size && (sizeOf(now) ?? 0) >= 2 * told.size) {
      Object.assign(told, { size: sizeOf(now), lastUnixMs: unixMs });
      return [{ notice: notices.reminder(event, 'doubled', now), lists: listsOf(told) }];
    }
    if (event.acknowledged || event.level === 'info') return [];
    const hasSecondList = routes.some(({ escalation }) => escalation);
    if (hasSecondList && !told.escalated && unixMs - told.firstUnixMs >= escalateAfterMs) {
      Object.assign(told, { escalated: true, lastUnixMs: unixMs });
      return [{ notice: notices.reminder(event, 'escalated', now), lists: listsOf(told) }];
    }
    if (remindEveryMs === 0 || unixMs - told.lastUnixMs < remindEveryMs) return [];
    told.lastUnixMs = unixMs;
    return [{ notice: notices.reminder(event, 'unacknowledged', now), lists: listsOf(told) }];
  }
}
