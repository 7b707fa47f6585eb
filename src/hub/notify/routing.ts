// Which route is told what.
import type { HubConfig } from '../../config/hub.js';
import { type RouteConfig, WEBHOOK_ROUTE } from '../../config/notify.js';
import { type Notice, reaches } from './notice.js';
import type { Addressed } from './reminders.js';

export interface Dispatch extends Addressed {
  /** Those that it is about, where they are not just its own `station`. */
  stations?: readonly string[];
  /** It tells of this route, and goes to all the others, whatever their levels and stations. */
  aboutRoute?: string;
}

/** `hub.webhook` first, as a route like the others. */
export function routesOf({ webhook, notify }: HubConfig): RouteConfig[] {
  if (!webhook) return notify.routes;
  const token = webhook.token === undefined ? undefined : { text: webhook.token };
  const channel = { kind: 'webhook', url: { text: webhook.url }, token } as const;
  return [{ name: WEBHOOK_ROUTE, channel, level: 'info', escalation: false }, ...notify.routes];
}

/** A program that was written for `hub.webhook` would take a reminder for a new alarm. */
function suitsWebhook({ kind, reminder }: Notice, alarmsOnly: boolean): boolean {
  return !reminder && !(alarmsOnly && (kind === 'problem' || kind === 'action'));
}

export function isFor(route: RouteConfig, dispatch: Dispatch, { webhook }: HubConfig): boolean {
  const { notice, lists, aboutRoute, stations = notice.station ? [notice.station] : [] } = dispatch;
  if (route.name === WEBHOOK_ROUTE && !suitsWebhook(notice, webhook?.alarmsOnly ?? false)) return false;
  if (aboutRoute !== undefined) return route.name !== aboutRoute;
  const isOfItsStations = stations.length === 0 || stations.some((id) => route.stations?.includes(id) ?? true);
  return (
    lists.includes(route.escalation ? 'escalation' : 'duty') && reaches(notice.level, route.level) && isOfItsStations
  );
}

/** Whether every alarm that `failing` should carry would reach somebody on the same list, or on duty, all the same. */
export function isCovered(failing: RouteConfig, working: readonly RouteConfig[], stations: readonly string[]): boolean {
  const able = working.filter(
    ({ level, escalation }) => reaches(failing.level, level) && (failing.escalation || !escalation),
  );
  return (failing.stations ?? stations).every((id) => able.some((route) => route.stations?.includes(id) ?? true));
}
