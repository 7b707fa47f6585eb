import { setImmediate as nextTurn } from 'node:timers/promises';
import type { NetworkConfig } from '../config/network.js';
import { messageOf } from '../errors.js';
import { type ObservationArchive, writeRinexDay } from '../files/rinex/export.js';
import type { Epoch } from '../gnss/observation.js';
import { type GpsMs, MS_PER_DAY, MS_PER_MINUTE } from '../gnss/time.js';
import { windowStart } from '../solver/sessions/session.js';
import type { Log } from './log.js';
import type { Store } from './store/store.js';

/** A day is written this long after its end, when slow stations have sent its last epochs. */
const SETTLE_MS: number = 5 * MS_PER_MINUTE;
const EPOCHS_A_TURN: number = 100;

/** Writes each finished GPS day as RINEX, and again when late data have come for it. */
export class DailyRinex {
  problem: string | undefined;
  private writing?: Promise<void>;
  private stopped: boolean = false;
  /** The days before this are written, or being written. */
  private fromMs: GpsMs;
  private underWayMs?: GpsMs;

  constructor(
    private readonly config: NetworkConfig,
    private readonly store: Store,
    private readonly log: Log,
  ) {
    this.fromMs = store.fact('rinexFromMs') ?? 0;
    if (config.hub.rinex) this.persist();
  }

  /** Call within the transaction that stores them. A day that has lost observations is not written again. */
  takeArrival(epochsMs: readonly GpsMs[]): void {
    if (!this.config.hub.rinex || !epochsMs.some((ms) => ms < this.fromMs)) return;
    const wholeFromMs = Math.ceil((this.store.fact('prunedBeforeMs') ?? 0) / MS_PER_DAY) * MS_PER_DAY;
    this.fromMs = Math.min(
      this.fromMs,
      ...epochsMs.filter((ms) => ms >= wholeFromMs).map((ms) => windowStart(ms, MS_PER_DAY)),
    );
    this.persist();
  }

  /** Writes every day that is due, in the background. */
  catchUp(solvedBeforeMs: GpsMs): void {
    this.writing ??= this.write(windowStart(solvedBeforeMs - SETTLE_MS, MS_PER_DAY)).finally((): void => {
      this.writing = undefined;
    });
  }

  async stop(): Promise<void> {
    this.stopped = true;
    await this.writing;
  }

  private async write(beforeMs: GpsMs): Promise<void> {
    const { rinex } = this.config.hub;
    if (!rinex) return;
    const options = { intervalS: rinex.intervalSeconds, roundEpochs: true, again: (): boolean => true };
    try {
      // Late data that keep coming for a day are left for the next call.
      for (let dayMs = this.nextDay(this.fromMs); dayMs < beforeMs; dayMs = this.nextDay(dayMs + MS_PER_DAY)) {
        this.underWayMs = dayMs;
        if (this.nextDay(this.fromMs) === dayMs) this.fromMs = dayMs + MS_PER_DAY;
        await writeRinexDay(rinex.dir, this.archive(), dayMs, options);
        this.underWayMs = undefined;
        this.persist();
      }
      this.problem = undefined;
    } catch (error) {
      this.fromMs = Math.min(this.fromMs, this.underWayMs ?? this.fromMs);
      const problem = `cannot write RINEX in ${rinex.dir}: ${messageOf(error)}`;
      if (problem !== this.problem && !this.stopped) this.log.warn(problem);
      this.problem = problem;
    }
  }

  private nextDay(fromMs: GpsMs): GpsMs {
    return windowStart(this.store.observations.firstFrom(fromMs) ?? Number.POSITIVE_INFINITY, MS_PER_DAY);
  }

  private persist(): void {
    this.store.setFact('rinexFromMs', Math.min(this.fromMs, this.underWayMs ?? this.fromMs));
  }

  private archive(): ObservationArchive {
    const placed = this.store.fact('network')?.stations ?? [];
    const described = new Map(this.store.fact('descriptions'));
    return {
      stations: this.config.stations.map(({ id, antennaType }) => {
        const { markerEcefM, antennaOffsetEnuM } = placed.find((station) => station.id === id) ?? {};
        const description = described.get(id);
        return {
          ...description,
          name: id,
          markerEcefM,
          antennaOffsetEnuM,
          antennaType: antennaType ?? description?.antennaType,
        };
      }),
      epochs: (station, fromMs, toMs) => this.politely(this.store.observations.epochs(station, fromMs, toMs)),
      ephemerides: (fromMs, toMs) => this.store.orbits.ephemerides(fromMs, toMs),
    };
  }

  /** Gives live epochs their turn. */
  private async *politely(epochs: Iterable<Epoch>): AsyncGenerator<Epoch, void> {
    let count = 0;
    for (const epoch of epochs) {
      if (++count % EPOCHS_A_TURN === 0) await nextTurn();
      if (this.stopped) throw new Error('the hub is stopping');
      yield epoch;
    }
  }
}
