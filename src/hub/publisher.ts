import type { NetworkConfig } from '../config/network.js';
import type { AlarmEvent } from '../monitor/alarms.js';
import type { Monitor } from '../monitor/monitor.js';
import type { SessionWithMotion } from '../monitor/motion.js';
import { fromZero } from '../monitor/offsets.js';
import type { Solution } from '../solver/results.js';
import type { Bus } from './broker/bus.js';
import { alarmJson, sessionJson, solutionJson } from './http/json.js';
import { alarmTopic, hubStateMessage, sessionTopic, solutionTopic } from './topics.js';

/** Puts results on their topics. */
export class Publisher {
  /** The newest of each topic, so that a broker that has restarted gets them again. */
  private readonly sessions: Map<string, SessionWithMotion> = new Map();

  constructor(
    private readonly config: NetworkConfig,
    private readonly bus: Bus,
  ) {}

  solutions(solutions: readonly Solution[], live: boolean, monitor: Monitor | undefined): void {
    for (const solution of solutions) {
      const { station, gpsMs, position } = solution;
      const zeroEnuM = monitor?.zero(station);
      const events = this.config.monitor.events.filter((event) => event.station === station);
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
}
