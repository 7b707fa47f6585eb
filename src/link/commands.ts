/** The maintenance contract between `ctl` and a site. docs/topics.md describes it. */
import { z } from 'zod';
import type { GpsMs } from '../gnss/time.js';
import type { BlobName } from './release.js';
import { networkTopic, type SiteAddress, siteTopic } from './topics.js';

export const REPORT_VERSION: number = 1;
export const COMMAND_ID_PATTERN: RegExp = /^[0-9a-z]{8,32}$/;
/** In place of a command's id, the topic level on which an operator vouches for the time. */
export const TIME_LEVEL: string = 'time';
export const MAX_LOG_LINES: number = 200;
export const MAX_REPORT_TEXT_BYTES: number = 30_000;
/** The most of an update that a cut link can waste. */
export const CHUNK_BYTES: number = 32_768;

export type ResetKind = 'hot' | 'warm' | 'cold';
export const RESET_KINDS: readonly ResetKind[] = ['hot', 'warm', 'cold'];

export const SETTING_KEY_PATTERN: RegExp = /^[a-z][\w-]*(\.[a-z][\w-]*)*$/i;

/** Settings by dotted key, as typed. Null goes back to what site.yaml says. */
export type SettingChanges = Record<string, string | null>;

export type Action =
  | { kind: 'logs'; lines: number }
  | { kind: 'config-get' }
  | { kind: 'config-set'; changes: SettingChanges }
  | { kind: 'reset'; start: ResetKind }
  | { kind: 'resend'; fromGpsMs: GpsMs; toGpsMs: GpsMs }
  | { kind: 'restart' }
  | { kind: 'reboot' }
  | { kind: 'update'; version: string; manifest: BlobName };

export interface Command {
  id: string;
  issuedGpsMs: GpsMs;
  expiresGpsMs: GpsMs;
  action: Action;
}

/** An operator's signed word that it was `gpsMs` at some moment after the site drew `challenge`. */
export interface TimeProof {
  challenge: string;
  gpsMs: GpsMs;
}

const REPORT_STATES = ['waiting', 'running', 'done', 'failed', 'rolled-back', 'refused', 'expired'] as const;
export type ReportState = (typeof REPORT_STATES)[number];

export interface Report {
  v: number;
  /** The action's kind, once the command has been read. */
  kind?: string;
  state: ReportState;
  message: string;
  /** Log lines, or a configuration. */
  output?: string;
  /** The site asks for a `TimeProof`. */
  challenge?: string;
}

export function isFinal(report: Report): boolean {
  return report.state !== 'waiting' && report.state !== 'running';
}

export function commandTopic(site: SiteAddress, id: string): string {
  return siteTopic(site, 'command', id);
}

export function reportTopic(site: SiteAddress, id: string): string {
  return siteTopic(site, 'report', id);
}

export function chunkTopic(network: string, sha256: string, index: number): string {
  return networkTopic(network, 'update', sha256, String(index));
}

export function chunkCount(blob: BlobName): number {
  return Math.ceil(blob.bytes / CHUNK_BYTES);
}

/** Throws what is wrong. The schemas are built when needed, since a site seldom gets a command and is short of memory. */
export function parseCommand(body: string): Command {
  const kind = <Kind extends string, Shape extends z.ZodRawShape>(name: Kind, shape: Shape) =>
    z.strictObject({ kind: z.literal(name), ...shape });
  const parsed = z
    .strictObject({
      id: z.string().regex(COMMAND_ID_PATTERN),
      issuedGpsMs: z.number(),
      expiresGpsMs: z.number(),
      action: z.discriminatedUnion('kind', [
        kind('logs', { lines: z.int().min(1).max(MAX_LOG_LINES) }),
        kind('config-get', {}),
        kind('config-set', { changes: z.record(z.string().regex(SETTING_KEY_PATTERN), z.string().nullable()) }),
        kind('reset', { start: z.enum(RESET_KINDS) }),
        kind('resend', { fromGpsMs: z.number(), toGpsMs: z.number() }),
        kind('restart', {}),
        kind('reboot', {}),
        kind('update', {
          version: z.string(),
          manifest: z.object({ sha256: z.string().regex(/^[0-9a-f]{64}$/), bytes: z.int().positive() }),
        }),
      ]),
    })
    .safeParse(JSON.parse(body));
  if (parsed.success) return parsed.data;
  const place = parsed.error.issues[0].path.join('.') || 'its fields';
  throw new Error(`this version of the site does not understand ${place}; update the site`);
}

export function parseTimeProof(body: string): TimeProof {
  return z.strictObject({ challenge: z.string(), gpsMs: z.number() }).parse(JSON.parse(body));
}

export function parseReport(payload: Buffer): Report {
  const text = z.string().max(MAX_REPORT_TEXT_BYTES);
  try {
    return z
      .object({
        v: z.literal(REPORT_VERSION),
        kind: text.optional(),
        state: z.enum(REPORT_STATES),
        message: text,
        output: text.optional(),
        challenge: z.string().max(64).optional(),
      })
      .parse(JSON.parse(payload.toString()));
  } catch {
    return { v: REPORT_VERSION, state: 'failed', message: 'its report is damaged, or needs a newer groundwatch' };
  }
}
