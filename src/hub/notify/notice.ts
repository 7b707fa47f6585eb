// What is told, and in which words.

import { randomUUID } from 'node:crypto';
import { stationTitle } from '../../config/display.js';
import type { NetworkConfig } from '../../config/network.js';
import { formatLocalTime } from '../../config/zone.js';
import { type GpsMs, gpsToUnixMs, unixMsToGps } from '../../gnss/time.js';
import type { AlarmEvent } from '../../monitor/alarms.js';
import type { Level } from '../../monitor/settings.js';
import type { Reading } from '../../monitor/verdict.js';
import { type AlarmJson, alarmJson, instant, readingJson } from '../http/json.js';
import { actionText } from '../http/operators.js';
import type { OperatorAction } from '../store/actions.js';

export type Reminder = 'unacknowledged' | 'escalated' | 'doubled';

/** The body that a webhook gets. Problems and actions have all the fields of an alarm, for programs that expect those. */
export interface WebhookMessage extends Omit<AlarmJson, 'kind' | 'state'> {
  /** The same in every try, so that the receiver can drop repeats. */
  id: string;
  network: string;
  kind: AlarmJson['kind'] | 'problem' | 'action' | 'report' | 'test';
  state: AlarmJson['state'] | 'noted';
  reminder?: Reminder;
  /** Chat services show this field. */
  text: string;
}

/** One thing to tell, as it waits in a route's queue. */
export interface Notice extends WebhookMessage {
  /** Absent only in a webhook's queue that an earlier release wrote. */
  wording?: { subject: string; detail: string; link?: string };
  /** A file to attach to an e-mail. */
  attachment?: { name: string; path: string };
}

const LEVEL_RANKS: Readonly<Record<Level, number>> = { info: 1, warning: 2, critical: 3 };

export function reaches(level: Level, least: Level): boolean {
  return LEVEL_RANKS[level] >= LEVEL_RANKS[least];
}

/** From 0, for news that asks nothing of anybody, to 3 for a critical alarm that nobody has seen to. */
export function urgency({ state, level, acknowledged, reminder }: Notice): number {
  return state === 'raised' && (!acknowledged || reminder === 'doubled') ? LEVEL_RANKS[level] : 0;
}

/** No line break, control character or change of writing direction is left. */
export function oneLine(text: string): string {
  return text.replace(/[\s\p{Cc}\u202a-\u202e\u2066-\u2069]+/gu, ' ').trim();
}

/** A word joiner, which cannot be seen, keeps `@name` and `<!channel>` from being read as mentions. */
export function withoutMentions(text: string): string {
  return text.replace(/@(?=\w)|<(?=[!@#])/g, '$&\u2060');
}

const REMINDER_WORDS: Readonly<Record<Reminder, string>> = {
  unacknowledged: 'is still raised, and not acknowledged',
  escalated: 'is raised, and nobody on duty has acknowledged it',
  doubled: 'has doubled',
};

/** Words the notices of one network. */
export class Notices {
  /** Where the dashboard is, once that is known. */
  dashboardUrl?: string;
  private readonly titles: ReadonlyMap<string, string>;

  constructor(private readonly config: Pick<NetworkConfig, 'name' | 'timeZone' | 'stations'>) {
    this.titles = new Map(config.stations.map((station) => [station.id, stationTitle(station)]));
  }

  /** An alarm was raised, acknowledged or cleared. */
  alarm(event: AlarmEvent): Notice {
    const json = alarmJson(event);
    const { station, rule, level, message, acknowledged, live } = json;
    const state = acknowledged ? 'acknowledged' : json.state;
    const late = live ? '' : ' (found in late data)';
    const who = acknowledged ? ` by ${acknowledged.by}` : '';
    const comment = acknowledged?.comment ? `"${acknowledged.comment}". ` : '';
    return this.notice(json, {
      text: `${station}: ${rule} (${level}) ${state}: ${message}, at ${json.utcTime}${late}`,
      subject: `${this.titleOf(station)}: ${rule} ${state}${who}`,
      detail: `${comment}${message}, at ${this.localTime(event.gpsMs)}${late}`,
    });
  }

  /** `now` is the value now, where the rule can be judged. */
  reminder(event: AlarmEvent, reminder: Reminder, now: Reading | undefined): Notice {
    const { station, rule, unit } = event;
    const json = { ...alarmJson(event), ...(now && readingJson(now, unit)), reminder };
    const deviation = now?.sd === undefined ? '' : ` ± ${now.sd.toFixed(1)}`;
    const present =
      now && `${now.direction ?? ''} ${now.value.toFixed(1)}${deviation} ${unit} (limit ${now.limit} ${unit})`;
    return this.notice(json, {
      subject: `${this.titleOf(station)}: ${rule} ${REMINDER_WORDS[reminder]}`,
      detail: `${present ? `Now ${present}. ` : ''}Raised at ${this.localTime(event.gpsMs)}: ${event.message}`,
    });
  }

  /** It changes what will be raised or sent, so it counts as a warning. */
  action(action: Exclude<OperatorAction, { kind: 'acknowledge' }>): Notice {
    const { kind: rule, station = '', by } = action;
    const message = actionText(action, (unixMs) => this.localTime(unixMsToGps(unixMs)));
    const subject = `${{ zero: 'new zero set', event: 'event recorded', mute: 'muted', unmute: 'mute ended' }[rule]} by ${by}`;
    return this.other({ kind: 'action', state: 'noted', level: 'warning', station, rule, message }, subject);
  }

  /** Something that is no alarm of the monitor's. `station` is empty where it names none, or several. */
  other(fields: Pick<Notice, 'kind' | 'state' | 'level' | 'station' | 'rule' | 'message'>, subject: string): Notice {
    const gpsMs = unixMsToGps(Date.now());
    const json = { ...fields, ...instant(gpsMs), live: true };
    return this.notice(json, {
      subject: fields.station ? `${this.titleOf(fields.station)}: ${subject}` : subject,
      detail: `${fields.message} (told at ${this.localTime(gpsMs)})`,
    });
  }

  localTime(gpsMs: GpsMs): string {
    return formatLocalTime(this.config.timeZone ?? 'UTC', gpsToUnixMs(gpsMs));
  }

  private titleOf(station: string): string {
    return this.titles.get(station) ?? station;
  }

  private notice(
    json: Omit<WebhookMessage, 'id' | 'network' | 'text'>,
    { subject, detail, text = `${subject}: ${detail}` }: { subject: string; detail: string; text?: string },
  ): Notice {
    const { name: network } = this.config;
    const page = this.dashboardUrl?.replace(/\/*(#.*)?$/, '/');
    const link = page && (json.station ? `${page}#station=${json.station}` : page);
    return {
      id: randomUUID(),
      network,
      ...json,
      text: withoutMentions(oneLine(`${network} ${text}`)),
      wording: { subject: oneLine(subject), detail: oneLine(detail), link },
    };
  }
}
