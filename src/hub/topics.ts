/** What a hub publishes, all as JSON. docs/topics.md describes the payloads. */
import { networkTopic } from '../link/topics.js';
import type { AlarmEvent } from '../monitor/alarms.js';
import type { Session } from '../solver/sessions/session.js';

/** Solutions from late data have a topic of their own, so that the live one is always in order of time. */
export function solutionTopic(network: string, station: string, live: boolean): string {
  return networkTopic(network, live ? 'solution' : 'late', station);
}

export function sessionTopic(network: string, { station, span }: Session): string {
  return networkTopic(network, 'session', station, span);
}

export function alarmTopic(network: string, { station, rule }: AlarmEvent): string {
  return networkTopic(network, 'alarm', station, rule);
}

export function hubStateMessage(network: string, state: 'online' | 'offline'): { topic: string; payload: string } {
  return { topic: networkTopic(network, 'hub'), payload: JSON.stringify({ v: 1, state }) };
}
