import { existsSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { RouteConfig } from '../../config/notify.js';
import { type TimeZone, zoneOffsetMs } from '../../config/zone.js';
import { InputError, messageOf } from '../../errors.js';
import { writeDurably } from '../../files/durable.js';
import { MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE, unixMsToGps } from '../../gnss/time.js';
import type { ReportMaker } from '../reports.js';
import type { Notice, Notices } from './notice.js';
import { SavedFile } from './saved-file.js';

type Rhythm = NonNullable<RouteConfig['report']>;

const LOCAL_HOUR: number = 6;
const MONDAY: number = 1;
const KEPT_MS: number = 14 * MS_PER_DAY;
const RETRY_MS: number = 30 * MS_PER_MINUTE;

/** The day or week that ended last by `unixMs`, from 06:00 to 06:00 on the zone's clocks. */
export function lastPeriod(rhythm: Rhythm, zone: TimeZone, unixMs: number): { fromUnixMs: number; toUnixMs: number } {
  const startMs = LOCAL_HOUR * MS_PER_HOUR;
  const today = Math.floor((unixMs + zoneOffsetMs(zone, unixMs) - startMs) / MS_PER_DAY);
  const day = rhythm === 'daily' ? today : today - ((new Date(today * MS_PER_DAY).getUTCDay() - MONDAY + 7) % 7);
  const [fromUnixMs, toUnixMs] = [day - (rhythm === 'daily' ? 1 : 7), day].map((each) => {
    const localMs = each * MS_PER_DAY + startMs;
    return localMs - zoneOffsetMs(zone, localMs - zoneOffsetMs(zone, localMs));
  });
  return { fromUnixMs, toUnixMs };
}

/** Makes each daily and weekly report once. A hub that was down when one was due makes it at its next start. */
export class ReportMail {
  /** Why the last report could not be made. */
  problem?: string;
  private readonly file: SavedFile<{ ends: Partial<Record<Rhythm, number>> }>;
  /** The end of the last period that was reported. */
  private readonly ends: Partial<Record<Rhythm, number>>;
  private isBusy: boolean = false;
  private failedUnixMs: number = 0;

  constructor(
    private readonly parts: { network: string; zone: TimeZone; folder: string; notices: Notices; make: ReportMaker },
    warn: (text: string) => void,
  ) {
    this.file = new SavedFile(join(parts.folder, 'reports.json'), 'the dates of the last reports', warn);
    this.ends = { ...this.file.read((content) => content)?.ends };
  }

  /** `send` must put the notice in its queues before it returns. */
  async sendIfDue(rhythm: Rhythm, unixMs: number, send: (notice: Notice) => void): Promise<void> {
    const { network, zone, folder, notices, make } = this.parts;
    const { fromUnixMs, toUnixMs } = lastPeriod(rhythm, zone, unixMs);
    if (this.isBusy || this.ends[rhythm] === toUnixMs || Math.abs(unixMs - this.failedUnixMs) < RETRY_MS) return;
    this.isBusy = true;
    try {
      const [fromMs, toMs] = [fromUnixMs, toUnixMs].map(unixMsToGps);
      const report = await make({ fromMs, toMs }).catch((error) => {
        // A new hub has no results of that period, and so owes no report of it.
        if (error instanceof InputError && this.ends[rhythm] === undefined) return undefined;
        throw error;
      });
      if (report) {
        const [path, date] = [join(folder, `${rhythm}-${toUnixMs}.html`), notices.localTime(toMs).slice(0, 10)];
        mkdirSync(folder, { recursive: true });
        writeDurably(path, report.html);
        const fields = { kind: 'report', state: 'noted', level: 'info', station: '', rule: rhythm } as const;
        const notice = notices.other({ ...fields, message: report.verdict.join(' ') }, `${rhythm} report to ${date}`);
        send({ ...notice, attachment: { name: `${network}-${date}.html`, path } });
      }
      this.removeOld(toUnixMs);
      this.ends[rhythm] = toUnixMs;
      this.file.write({ ends: this.ends });
      this.problem = undefined;
    } catch (error) {
      this.problem = `the ${rhythm} report could not be made: ${messageOf(error)}`;
      this.failedUnixMs = unixMs;
    } finally {
      this.isBusy = false;
    }
  }

  /** A report is kept for as long as its mail could reasonably wait. */
  private removeOld(unixMs: number): void {
    const { folder } = this.parts;
    for (const name of existsSync(folder) ? readdirSync(folder) : []) {
      const [, endUnixMs] = /^(?:daily|weekly)-(\d+)\.html$/.exec(name) ?? [];
      if (unixMs - Number(endUnixMs) > KEPT_MS) rmSync(join(folder, name), { force: true });
    }
  }
}
