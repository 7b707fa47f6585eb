import type { NetworkConfig } from '../config/network.js';
import type { Vector3 } from '../gnss/frames.js';
import type { AlarmEvent } from '../monitor/alarms.js';
import { type SessionWithMotion, withMotion } from '../monitor/motion.js';
import { fromZero } from '../monitor/offsets.js';
import type { MonitorSettings, OffsetEvent } from '../monitor/settings.js';
import { VELOCITY_WINDOWS } from '../monitor/trend.js';
import type { Solution } from '../solver/results.js';
import type { Bus } from './broker/bus.js';
import { alarmJson, sessionJson, solutionJson } from './http/json.js';
import type { Results } from './store/results.js';
import { alarmTopic, hubStateMessage, sessionTopic, solutionTopic } from './topics.js';

type Zeros = ReadonlyMap<string, Vector3 | undefined>;

/** Puts results on their topics. */
export class Publisher {
  /** The newest of each topic, so that a broker that has restarted gets them again. */
  private readonly sessions: Map<string, SessionWithMotion> = new Map();

  constructor(
    private readonly config: NetworkConfig,
    private readonly bus: Bus,
    private readonly settings: () => MonitorSettings,
  ) {}

  /** Takes up each station's newest stored sessions, which a broker within the hub has forgotten. */
  recall(results: Results, zeros: Zeros): void {
    for (const { id } of this.config.stations) {
      for (const span of ['hourly', 'daily'] as const) {
        const last = results.lastSessions(id, span, VELOCITY_WINDOWS[span]);
        const session = last.length > 0 && withMotion(last[last.length - 1], last, zeros.get(id), this.eventsOf(id));
        if (session) this.closed([session]);
      }
    }
  }

  solutions(solutions: readonly Solution[], live: boolean, zeros: Zeros): void {
    for (const solution of solutions) {
      const { station, gpsMs, position } = solution;
      const zeroEnuM = zeros.get(station);
      const events = this.eventsOf(station);
      const json = solutionJson(solution, position && zeroEnuM && fromZero(position.enuM, gpsMs, zeroEnuM, events));
      this.bus.publish(solutionTopic(this.config.name, station, live), JSON.stringify(json));
    }
  }

  /** A topic holds the newest session, so one that is solved again goes out only if it is that one. */
  closed(sessions: readonly SessionWithMotion[]): void {
    for (const session of sessions) {
      const topic = sessionTopic(this.config.name, session);
      if (session.gpsMs < (this.sessions.get(topic)?.gpsMs ?? 0)) continue;
      this.sessions.set(topic, session);
      this.bus.publish(topic, JSON.stringify(sessionJson(session)), { retain: true });
    }
  }

  /** The newest sessions have turned out to be dated in the future. */
  forgetSessions(): void {
    for (const topic of this.sessions.keys()) this.bus.publish(topic, '', { retain: true });
    this.sessions.clear();
  }

  alarms(events: readonly AlarmEvent[]): void {
    for (const event of events) {
      this.bus.publish(alarmTopic(this.config.name, event), JSON.stringify(alarmJson(event)), { retain: true });
    }
  }

  /** On each connection. */
  restore(alarms: readonly AlarmEvent[]): void {
    const { topic, payload } = hubStateMessage(this.config.name, 'online');
    this.bus.publish(topic, payload, { retain: true });
    this.alarms(alarms);
    this.closed([...this.sessions.values()]);
  }

  private eventsOf(station: string): OffsetEvent[] {
    return this.settings().events.filter((event) => event.station === station);
  }
}
