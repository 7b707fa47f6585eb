import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { formatGpsTime, type GpsMs } from '../gnss/time.js';
import { flawOf } from './store/backup.js';
import { Copier } from './store/copying.js';
import { type Database, faultOf } from './store/database.js';
import type { Loss, SalvageRecord } from './store/facts.js';
import { explained, STORE_FILE } from './store/folder.js';
import { markDamaged, openDamaged } from './store/opening.js';
import { Store } from './store/store.js';

const LOSSES_KEPT: number = 200;
const LOSSES_NAMED: number = 6;

/** What could not be read of a damaged store, in words. */
export function describeLosses(losses: readonly Loss[]): string {
  if (losses.length === 0) return 'no row was lost';
  const time = (word: string, gpsMs?: GpsMs): string => (gpsMs ? ` ${word} ${formatGpsTime(gpsMs)}` : '');
  const named = losses
    .slice(0, LOSSES_NAMED)
    .map(
      ({ kind, station, fromMs, toMs }) =>
        `${kind}${station ? ` of ${station}` : ''}${time('from', fromMs)}${time('to', toMs)}`,
    );
  const more = losses.length > LOSSES_NAMED ? `; and ${losses.length - LOSSES_NAMED} more` : '';
  return `lost were some ${named.join('; ')}${more}`;
}

/** Checks the whole store of a stopped hub, and mends it if it is damaged. Returns what there is to tell; nothing if it was sound. */
export function salvageAtOnce(dataDir: string, networkName: string): string[] {
  const lines: string[] = [];
  for (const isSecond of [false, true]) {
    const store = Store.open(dataDir, networkName);
    lines.push(...store.notices);
    try {
      const salvage = new Salvage(store, dataDir, (file, losses): void => {
        lines.push(`All that can be read of ${file} is copied; ${describeLosses(losses)}.`);
        if (losses.some(({ kind }) => kind === 'observations')) store.observations.forgetHeld();
      });
      while (salvage.step());
      if (isSecond || !flawOf(store.database)) break;
      markDamaged(dataDir);
    } catch (error) {
      if (isSecond || faultOf(error) !== 'damaged') throw explained(join(dataDir, STORE_FILE), error);
    } finally {
      store.close();
    }
  }
  return lines;
}

/** Copies the older rows of a damaged store into the one that took its place, a page at a time. A restart goes on with it. */
export class Salvage {
  private source?: { database: Database; copier: Copier };
  private record: SalvageRecord | undefined;

  constructor(
    private readonly store: Store,
    private readonly dataDir: string,
    private readonly onDone: (file: string, losses: readonly Loss[]) => void,
  ) {
    this.record = store.fact('salvage');
  }

  /** The damaged file, while the copying lasts. */
  get file(): string | undefined {
    return this.record?.file;
  }

  /** Copies one page; false if there is nothing left to do. */
  step(): boolean {
    const { store, record } = this;
    if (!record) return false;
    const copier = this.open(record.file);
    const run = copier?.growingRuns()[record.next.run];
    if (!copier || !run) {
      const losses = copier ? record.losses : [...record.losses, { kind: 'older data', toMs: record.recentFromMs }];
      store.transaction((): void => {
        store.setFact('salvage', undefined);
        this.onDone(record.file, losses);
      });
      this.record = undefined;
      this.close();
      return true;
    }
    // What retention has removed meanwhile would only be removed again.
    const floorMs = run.table === 'observations' ? (store.fact('prunedBeforeMs') ?? 0) : 0;
    this.record = store.transaction((): SalvageRecord => {
      const fromMs = copier.copyPage(run, Math.max(floorMs, record.next.fromMs), record.recentFromMs);
      const next = fromMs === undefined ? { run: record.next.run + 1, fromMs: 0 } : { ...record.next, fromMs };
      const updated = { ...record, next, losses: [...record.losses, ...copier.losses.splice(0)].slice(0, LOSSES_KEPT) };
      store.setFact('salvage', updated);
      return updated;
    });
    return true;
  }

  close(): void {
    this.source?.database.close();
    this.source = undefined;
  }

  /** Undefined if the file has been removed, or can no longer be read at all. */
  private open(file: string): Copier | undefined {
    const path = join(this.dataDir, file);
    if (this.source || !existsSync(path)) return this.source?.copier;
    try {
      const database = openDamaged(path);
      this.source = { database, copier: new Copier(database, this.store.database) };
      return this.source.copier;
    } catch (error) {
      if (!faultOf(error)) throw error;
      return undefined;
    }
  }
}
