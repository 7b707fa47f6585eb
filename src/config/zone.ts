import { z } from 'zod';
import { MS_PER_MINUTE, parseUtcOffsetMs } from '../gnss/time.js';

/** A name from the IANA database, such as `Europe/Rome`, or a fixed offset such as `+01:00`. */
export type TimeZone = string;

const formats: Map<TimeZone, Intl.DateTimeFormat> = new Map();

function formatOf(timeZone: TimeZone): Intl.DateTimeFormat {
  const format = formats.get(timeZone) ?? new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  formats.set(timeZone, format);
  return format;
}

/** How far the zone's clocks are ahead of UTC at an instant. */
export function zoneOffsetMs(zone: TimeZone, unixMs: number): number {
  const fixedMs = parseUtcOffsetMs(zone);
  if (fixedMs !== undefined) return fixedMs;
  const parts = formatOf(zone).formatToParts(unixMs);
  return parseUtcOffsetMs(parts.find(({ type }) => type === 'timeZoneName')?.value ?? '') ?? 0;
}

function offsetText(offsetMs: number): string {
  if (offsetMs === 0) return 'UTC';
  const minutes = Math.abs(offsetMs) / MS_PER_MINUTE;
  const fields = [Math.floor(minutes / 60), minutes % 60].map((field) => String(field).padStart(2, '0'));
  return (offsetMs < 0 ? '-' : '+') + fields.join(':');
}

/** `2024-10-11 01:59:42 +02:00`, which every place that takes a time reads back. */
export function formatLocalTime(zone: TimeZone, unixMs: number): string {
  const offsetMs = zoneOffsetMs(zone, unixMs);
  return `${new Date(unixMs + offsetMs).toISOString().slice(0, 19).replace('T', ' ')} ${offsetText(offsetMs)}`;
}

export const timeZoneSchema: z.ZodType<TimeZone, string> = z.string().transform((typed, context): TimeZone => {
  const offsetMs = parseUtcOffsetMs(typed.trim());
  if (offsetMs !== undefined) return offsetText(offsetMs);
  try {
    return formatOf(typed.trim().replaceAll(' ', '_')).resolvedOptions().timeZone;
  } catch {
    context.addIssue(`there is no zone "${typed.slice(0, 40)}"; give a name such as Europe/Rome, or +01:00`);
    return z.NEVER;
  }
});
