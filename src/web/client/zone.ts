// The time zone that the page is shown in. Its own times are seconds that a UTC calendar reads as GPS time.
import type { StatusJson } from '../../hub/http/state.js';
import { secondsOf, timeOf } from './timeline.js';

const GPS: string = 'GPS';
/** Clocks change on a quarter of an hour. */
const STEP_S: number = 900;

/** GPS time less UTC, until the hub has said. */
let leapS: number = 18;
let zone: string = GPS;
let offsetsS: Map<number, number> = new Map();
let format: Intl.DateTimeFormat | undefined;

function parseOffsetS(text: string): number | undefined {
  const [, sign, hours, minutes] = /([-+])(\d\d):(\d\d)/.exec(text) ?? [];
  return sign ? Number(`${sign}1`) * (3600 * Number(hours) + 60 * Number(minutes)) : undefined;
}

function offsetS(unixS: number): number {
  const step = Math.floor(unixS / STEP_S);
  const offset = offsetsS.get(step) ?? parseOffsetS(format?.format(1000 * unixS) ?? zone) ?? 0;
  offsetsS.set(step, offset);
  return offset;
}

/** The network's zone first, which is the default. */
export function zoneChoices({ timeZone }: StatusJson): string[] {
  return [...new Set([timeZone ?? GPS, Intl.DateTimeFormat().resolvedOptions().timeZone, 'UTC', GPS])];
}

export function setZone(status: StatusJson, wanted: string | null): void {
  const { latest } = status;
  if (latest) leapS = Math.round(secondsOf(latest.gpsTime) - Date.parse(latest.utcTime) / 1000);
  const choices = zoneChoices(status);
  const next = choices.find((each) => each === wanted) ?? choices[0];
  if (next === zone) return;
  zone = next;
  offsetsS = new Map();
  const isNamed = zone !== GPS && parseOffsetS(zone) === undefined;
  format = isNamed ? new Intl.DateTimeFormat('en', { timeZone: zone, timeZoneName: 'longOffset' }) : undefined;
}

export function zoneName(): string {
  return zone;
}

export function zoneNote(): string {
  return zone === GPS ? `GPS time, which is ${leapS} s ahead of UTC` : `${zone} time`;
}

/** Seconds that a UTC calendar reads as the zone's time. */
export function toZone(seconds: number): number {
  return zone === GPS ? seconds : seconds - leapS + offsetS(seconds - leapS);
}

export function fromZone(shownS: number): number {
  return zone === GPS ? shownS : shownS - offsetS(shownS - offsetS(shownS)) + leapS;
}

export function utcTimeOf(seconds: number): string {
  return `${timeOf(seconds - leapS)}Z`;
}

/** `2024-10-11 02:00:00`, in the chosen zone. */
export function shownTime(gpsTime: string): string {
  return timeOf(toZone(secondsOf(gpsTime))).replace('T', ' ');
}

/** The same, closed by `GPS`, `UTC` or the offset. */
export function zonedTime(gpsTime: string): string {
  if (zone === GPS) return `${shownTime(gpsTime)} GPS`;
  const offset = offsetS(secondsOf(gpsTime) - leapS);
  return `${shownTime(gpsTime)} ${offset === 0 ? 'UTC' : (offset < 0 ? '-' : '+') + timeOf(Math.abs(offset)).slice(11, 16)}`;
}
