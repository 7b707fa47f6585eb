import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { HubConfig } from '../config/hub.js';
import type { NetworkConfig } from '../config/network.js';
import { messageOf } from '../errors.js';
import { formatGpsTime, type GpsMs, MS_PER_MINUTE, parseGpsTime } from '../gnss/time.js';
import { askProcess } from './child-process.js';
import { type Log, monotonicMs } from './log.js';

export interface BackupJob {
  config: Pick<HubConfig, 'dataDir' | 'retention'>;
  path: string;
}

export interface BackupAnswer {
  failure?: string;
  /** The store itself is. */
  isDamaged?: boolean;
}

const CHECK_EVERY_MS: number = 5000;
const RETRY_MS: number = 10 * MS_PER_MINUTE;

/**
 * Writes a backup in every period of the data's time, and keeps the newest few. The folder itself says what has been
 * done, so a hub that was stopped, or whose disk was unplugged, catches up.
 */
export class Backups {
  problem: string | undefined;
  private readonly stopping: AbortController = new AbortController();
  private writing?: Promise<void>;
  private checkAtMs: number = 0;

  constructor(private readonly parts: { config: NetworkConfig; log: Log; onDamage(message: string): void }) {}

  /** Starts a backup if one is due. Cheap to call often. `before` readies the store for it. */
  check(nowMs: GpsMs, before: () => void): void {
    const { backup } = this.parts.config.hub;
    if (!backup || this.writing || nowMs === 0 || monotonicMs() < this.checkAtMs) return;
    this.checkAtMs = monotonicMs() + CHECK_EVERY_MS;
    this.writing = this.write(backup, nowMs, before)
      .catch((error: unknown): void => {
        if (this.stopping.signal.aborted) return;
        const problem = `the scheduled backup has failed: ${messageOf(error)}`;
        if (problem !== this.problem) this.parts.log.warn(problem);
        this.problem = problem;
        this.checkAtMs = monotonicMs() + Math.min(RETRY_MS, backup.everyMs / 4);
      })
      .finally((): void => {
        this.writing = undefined;
      });
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.writing;
  }

  private async write(
    { dir, everyMs, keep }: NonNullable<HubConfig['backup']>,
    nowMs: GpsMs,
    before: () => void,
  ): Promise<void> {
    const { config, log, onDamage } = this.parts;
    const periodOf = (gpsMs: GpsMs): number => Math.floor(gpsMs / everyMs);
    if (this.found(dir).some(({ gpsMs, isWhole }) => isWhole && periodOf(gpsMs) === periodOf(nowMs))) return;
    for (const { name, isWhole } of this.found(dir)) if (!isWhole) rmSync(join(dir, name));
    before();
    const path = join(dir, `${config.name}-${formatGpsTime(nowMs).slice(0, 19).replaceAll(':', '')}.db`);
    const job: BackupJob = { config: { dataDir: config.hub.dataDir, retention: config.hub.retention }, path };
    const entry = new URL('backup-process', import.meta.url);
    const { failure, isDamaged } = await askProcess<BackupAnswer>(entry, job, this.stopping.signal);
    if (isDamaged) onDamage(`${failure}`);
    if (failure) throw new Error(failure);
    this.problem = undefined;
    log.info(`wrote the backup ${path}`);
    // After a restore, the folder holds later backups than the hub's own time. Those are left alone.
    for (const { name } of this.found(dir)
      .filter(({ gpsMs }) => gpsMs <= nowMs)
      .slice(0, -keep))
      rmSync(join(dir, name));
  }

  /** This network's scheduled backups, and drafts of them that were cut short; oldest first. No other file is touched. */
  private found(dir: string): { name: string; gpsMs: GpsMs; isWhole: boolean }[] {
    const pattern = new RegExp(
      `^${this.parts.config.name}-(\\d{4}-\\d\\d-\\d\\dT\\d\\d)(\\d\\d)(\\d\\d)\\.db(\\.\\d+\\.part(-journal)?)?$`,
    );
    return (existsSync(dir) ? readdirSync(dir) : []).sort().flatMap((name) => {
      const match = pattern.exec(name);
      const gpsMs = match ? parseGpsTime(match.slice(1, 4).join(':')) : undefined;
      return match && gpsMs !== undefined ? [{ name, gpsMs, isWhole: match[4] === undefined }] : [];
    });
  }
}
