import { z } from 'zod';

export const HEALTH_VERSION: number = 1;
const MAX_HEALTH_BYTES: number = 8192;

/** `ok`: data flow and nothing is amiss. `degraded`: data flow, with problems. `fault`: no data. `offline`: no site. */
export type HealthState = 'ok' | 'degraded' | 'fault' | 'offline';

/** A site's retained report. What a site cannot measure is left out; its last will has the first three fields, and `burstS`. */
export interface Health {
  v: number;
  state: HealthState;
  /** Why the state is not `ok`, in plain words. */
  problems: string[];
  /** The software's version. */
  version?: string;
  /** The next report comes within this time. A reader that has waited twice as long should call the site offline. */
  nextS?: number;
  /** The site connects only once in this time, and its data come that much later. Absent if it stays connected. */
  burstS?: number;
  uptimeS?: number;
  /** The last good epoch, and its age when the report was made. */
  gpsTime?: string;
  epochAgeS?: number;
  /** Since the site started. */
  missedEpochs?: number;
  satellites?: number;
  /** The mean over the last epoch's signals. */
  cn0DbHz?: number;
  /** The bands that give a phase, by system letter and RINEX band digit: `E1 E7 G1 G2`. */
  signals?: string;
  receiver?: string;
  /** `ok`, `warning` or `critical`; and the receiver's indicator, from 0 to 255. */
  jamming?: string;
  jammingLevel?: number;
  /** `ok`, `short` or `open`. */
  antenna?: string;
  /** Records that a hub has yet to acknowledge. */
  spoolDepth?: number;
  spoolMb?: number;
  /** Given up since the site started, for want of disk space or because the card spoilt them. */
  lostEpochs?: number;
  diskFreeMb?: number;
  temperatureC?: number;
  /** The supply has dipped lately, however briefly; and how often it has since the site started. */
  underVoltage?: boolean;
  underVoltageCount?: number;
  batteryV?: number;
}

const TEXT: z.ZodOptional<z.ZodString> = z.string().max(200).optional();
const NUMBER: z.ZodOptional<z.ZodNumber> = z.number().optional();

const SCHEMA: z.ZodType<Health> = z.object({
  v: z.literal(HEALTH_VERSION),
  state: z.enum(['ok', 'degraded', 'fault', 'offline']),
  problems: z.array(z.string().max(400)).max(16),
  version: TEXT,
  nextS: NUMBER,
  burstS: NUMBER,
  uptimeS: NUMBER,
  gpsTime: TEXT,
  epochAgeS: NUMBER,
  missedEpochs: NUMBER,
  satellites: NUMBER,
  cn0DbHz: NUMBER,
  signals: TEXT,
  receiver: TEXT,
  jamming: TEXT,
  jammingLevel: NUMBER,
  antenna: TEXT,
  spoolDepth: NUMBER,
  spoolMb: NUMBER,
  lostEpochs: NUMBER,
  diskFreeMb: NUMBER,
  temperatureC: NUMBER,
  underVoltage: z.boolean().optional(),
  underVoltageCount: NUMBER,
  batteryV: NUMBER,
});

export function offlineHealth(reason: string): Health {
  return { v: HEALTH_VERSION, state: 'offline', problems: [reason] };
}

export function encodeHealth(health: Health): string {
  const problems = health.problems.slice(0, 16).map((text) => text.slice(0, 400));
  const encode = (): string => JSON.stringify({ ...health, problems });
  while (problems.length > 1 && Buffer.byteLength(encode()) > MAX_HEALTH_BYTES) problems.pop();
  return encode();
}

/** Undefined for a message that is too long, malformed or of an unknown version. */
export function decodeHealth(message: Uint8Array): Health | undefined {
  if (message.length > MAX_HEALTH_BYTES) return undefined;
  try {
    return SCHEMA.parse(JSON.parse(new TextDecoder().decode(message)));
  } catch {
    return undefined;
  }
}
