import { z } from 'zod';

export const HEALTH_VERSION: number = 1;
const MAX_HEALTH_BYTES: number = 8192;

/** `ok`: data flow and nothing is amiss. `degraded`: data flow, with problems. `fault`: no data. `offline`: no site. */
export type HealthState = 'ok' | 'degraded' | 'fault' | 'offline';

/** A site's retained report. What a site cannot measure is left out; its last will has the first three fields only. */
export interface Health {
  v: number;
  state: HealthState;
  /** Why the state is not `ok`, in plain words. */
  problems: string[];
  /** The software's version. */
  version?: string;
  /** The next report comes within this time. A reader that has waited twice as long should call the site offline. */
  nextS?: number;
  uptimeS?: number;
  /** The last good epoch, and its age when the report was made. */
  gpsTime?: string;
  epochAgeS?: number;
  /** Since the site started. */
  missedEpochs?: number;
  satellites?: number;
  /** The mean over the last epoch's signals. */
  cn0DbHz?: number;
  receiver?: string;
  /** `ok`, `warning` or `critical`; and the receiver's indicator, from 0 to 255. */
  jamming?: string;
  jammingLevel?: number;
  /** `ok`, `short` or `open`. */
  antenna?: string;
  /** Records that a hub has yet to acknowledge. */
  spoolDepth?: number;
  spoolMb?: number;
  /** Given up for want of disk space since the site started. */
  lostEpochs?: number;
  diskFreeMb?: number;
  temperatureC?: number;
  underVoltage?: boolean;
}

const TEXT: z.ZodOptional<z.ZodString> = z.string().max(200).optional();
const NUMBER: z.ZodOptional<z.ZodNumber> = z.number().optional();

const SCHEMA: z.ZodType<Health> = z.object({
  v: z.literal(HEALTH_VERSION),
  state: z.enum(['ok', 'degraded', 'fault', 'offline']),
  problems: z.array(z.string().max(400)).max(16),
  version: TEXT,
  nextS: NUMBER,
  uptimeS: NUMBER,
  gpsTime: TEXT,
  epochAgeS: NUMBER,
  missedEpochs: NUMBER,
  satellites: NUMBER,
  cn0DbHz: NUMBER,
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
