// The one step through which every record enters the store, from a site or from a stream that the hub reads itself.
// Nothing is thrown away here: what is not admitted is set aside, and can be admitted later.
import type { NetworkConfig } from '../../config/network.js';
import { messageOf } from '../../errors.js';
import type { Ephemeris } from '../../gnss/ephemeris.js';
import { norm, subtract, type Vector3 } from '../../gnss/frames.js';
import type { Epoch, StationDescription } from '../../gnss/observation.js';
import {
  formatGpsTime,
  type GpsMs,
  MS_PER_DAY,
  MS_PER_HOUR,
  MS_PER_MINUTE,
  nominalMs,
  toGpsMs,
} from '../../gnss/time.js';
import { decodeRecord, type Loss, type SiteRecord, UnknownLayoutError } from '../../link/records.js';
import type { Journal } from '../journal.js';
import { monotonicMs } from '../log.js';
import type { Refusals } from '../refusals.js';
import { isBase } from '../solving/terms.js';
import type { AsideRecord, Reason } from '../store/aside.js';
import { END_OF_TIME_MS, type RunState, type SentEpoch } from '../store/observations.js';
import { FROM_FILE, type OrbitReport } from '../store/orbits.js';
import type { Store } from '../store/store.js';
import { Bases, formatDistance } from './bases.js';
import { HORIZON_MS, NetworkClock } from './network-clock.js';
import { Quarantine } from './quarantine.js';
import { RangeCheck } from './range-check.js';
import { strayTail } from './stray-tail.js';

/** The run of records that come from a source within the hub. They have no numbers, and nobody waits for an answer. */
export const LOCAL_RUN: number = -1;

/** So many inner stations' votes for an ephemeris are noted, beside every base's. */
const MOST_INNER_VOTES: number = 8;
/** No satellite broadcasts more than a dozen ephemerides in two hours. */
const MOST_VERSIONS: number = 40;
const RECORDS_A_STEP: number = 500;
/** Of two boxes under one name, one that is nearer to the station's position by this much is the station. */
const CLEARLY_NEARER_M: number = 15;
/** A stream repeats its description at least this often, so a change concerns no older epoch. */
const DESCRIBED_EVERY_MS: number = 2 * MS_PER_MINUTE;
const VERDICT_HOLDS_MS: number = 2 * MS_PER_MINUTE;
const ASKED_CHECK_MS: number = 1000;

/** Who sent a record. */
export interface Sender {
  station: string;
  run: number;
  /** Admission may change it. The caller stores it. */
  state: RunState;
  /** Fresh from the receiver. */
  live: boolean;
}

/** `epoch`: an epoch was decoded, whatever became of it. A record that is `left` is not acknowledged, and comes again. */
export type Outcome = 'epoch' | 'other' | 'left';

/** All are called within the transaction, so that what they write is stored with the records or not at all. */
export interface AdmissionEvents {
  onEpochs(station: string, epochsMs: readonly GpsMs[], live: boolean): void;
  /** Epochs that had been admitted have been set aside after all. */
  onWithdrawn(station: string, epochsMs: readonly GpsMs[]): void;
  onOrbit(report: OrbitReport): void;
  /** The hub's time was wrong, and all from this time on lay in the future. */
  onTurnBack(gpsMs: GpsMs): void;
}

export interface AdmissionParts extends AdmissionEvents {
  config: NetworkConfig;
  store: Store;
  refusals: Refusals;
  log: Journal;
  markerOf(station: string): Vector3 | undefined;
  /** For `replay`, whose files are solved as they are: no time is doubted. */
  trusting: boolean;
}

/** `first`: as it comes. `again`: its time may have come. `asked`: an operator wants it in. */
type Hearing = 'first' | 'again' | 'asked';

export class Admission {
  readonly clock: NetworkClock;
  readonly quarantine: Quarantine;
  private readonly bases: Bases;
  private readonly baseIds: ReadonlySet<string>;
  private readonly ranges: RangeCheck;
  /** By station: whether its last live epoch's ranges fitted any position. */
  private readonly verdicts: Map<string, { fits: boolean; atMs: number }> = new Map();
  /** By base: its newest epoch when its stream last described it as before. */
  private readonly describedMs: Map<string, GpsMs> = new Map();
  /** Epochs that have been stored, and that `onEpochs` has yet to hear of. */
  private admitted: { station: string; live: boolean; epochsMs: GpsMs[] }[] = [];
  private savedAgreedMs: GpsMs | undefined;
  /** Read once for each batch. */
  private prunedMs?: GpsMs;
  private dataVersion: number;
  private askedCheckAtMs: number = 0;
  private isAsked: boolean = true;

  constructor(private readonly parts: AdmissionParts) {
    const { config, store, log } = parts;
    const solvedBeforeMs = store.fact('solvedBeforeMs');
    this.savedAgreedMs = store.fact('agreedMs');
    const ids = config.stations.map(({ id }) => id);
    this.clock = new NetworkClock(ids, this.savedAgreedMs ?? (solvedBeforeMs ? solvedBeforeMs - 1 : undefined));
    this.quarantine = new Quarantine(store, config.hub.retention.asideMb * 1e6, log);
    this.bases = new Bases(store);
    this.baseIds = new Set(config.stations.filter((each) => isBase(each, config.reference)).map(({ id }) => id));
    this.ranges = new RangeCheck(store.orbits, config);
    this.dataVersion = store.database.pragma('data_version');
  }

  /** Sets aside the future dates that a store may hold from before it kept an agreed time. Call it once, at the start. */
  heal(): void {
    const { store } = this.parts;
    const { agreedMs } = this.clock;
    if (this.savedAgreedMs !== undefined || agreedMs === undefined) return;
    this.transaction((): void => {
      const soundMs = strayTail(store.observations, agreedMs);
      if (soundMs !== undefined) this.turnBack(soundMs);
      this.review();
    });
  }

  problems(): string[] {
    const lead = ([station, leadMs]: [string, number]): string =>
      `${station}: its epochs come ${(leadMs / 1000).toFixed(1)} s before the other stations' of the same time; its clock is ahead, or their links are slow`;
    return [...this.quarantine.problems(), ...(this.parts.trusting ? [] : this.clock.leaders().map(lead))];
  }

  /** A transaction of the store. If it fails, admission too forgets what it held. */
  transaction(work: () => void): void {
    const { savedAgreedMs } = this;
    try {
      this.parts.store.transaction(work);
    } catch (error) {
      [this.admitted, this.savedAgreedMs, this.dataVersion] = [[], savedAgreedMs, Number.NaN];
      throw error;
    }
  }

  /** Call it within a `transaction`, and then `review`. */
  take(sender: Sender, bytes: Uint8Array, hearing: Hearing = 'first'): Outcome {
    const { station, run } = sender;
    let record: SiteRecord;
    try {
      record = decodeRecord(bytes);
    } catch (error) {
      if (hearing === 'first') this.parts.refusals.add('malformed', `a record from ${station}: ${messageOf(error)}`);
      const isNewer = error instanceof UnknownLayoutError;
      const cause = isNewer ? 'its records are of an unknown layout, so the hub may need an update' : undefined;
      this.quarantine.put({ station, run, bytes, reason: 'undecodable' }, cause);
      // Its site keeps a record of a newer layout, and sends it again when the hub has been updated.
      return isNewer ? 'left' : 'other';
    }
    if (record.kind === 'epoch') return this.takeEpoch(sender, record.epoch, bytes, hearing);
    if (record.kind === 'loss') this.takeLoss(station, record.loss);
    else if (!record.ephemeris.precise) this.takeEphemeris(record.ephemeris, station);
    else
      this.quarantine.put(
        { station, run, bytes, reason: 'undecodable' },
        'it sends precise orbits, which no receiver has',
      );
    return 'other';
  }

  /** From a station, or `FROM_FILE`. Which ephemeris is believed is decided by their votes and the ranges, when solving. */
  takeEphemeris(ephemeris: Ephemeris, origin: string): void {
    const { store, refusals, onOrbit } = this.parts;
    const isInner = origin !== FROM_FILE && !this.baseIds.has(origin);
    const toeMs = toGpsMs(ephemeris.toe);
    if (origin !== FROM_FILE) {
      if (
        store.orbits.countOf(ephemeris.satellite, origin, toeMs - MS_PER_HOUR, toeMs + MS_PER_HOUR) >= MOST_VERSIONS
      ) {
        refusals.add('flooding', `${origin} sends more ephemerides of ${ephemeris.satellite} than it can have heard`);
        return;
      }
    }
    if (!store.orbits.add(ephemeris, origin, isInner ? MOST_INNER_VOTES + this.baseIds.size : undefined)) return;
    const report = { ephemeris, origins: [origin] };
    this.ranges.add(report);
    onOrbit(report);
  }

  /** Takes what a base's stream says of it now, beside what it said `first`. */
  describe(station: string, first: StationDescription, heard: StationDescription): void {
    const { store, log } = this.parts;
    this.transaction((): void => {
      const wasHeld = this.bases.changeOf(station) !== undefined;
      const lastMs = store.stations.tallies().get(station)?.lastMs ?? 0;
      if (this.bases.describe(station, first, heard)) {
        this.describedMs.set(station, lastMs);
        if (wasHeld) log.info(`${station} describes itself as before, and its epochs are used again`);
      } else if (!wasHeld) {
        // The change came at some time since the last description.
        const fromMs = Math.max(this.describedMs.get(station) ?? 0, lastMs - DESCRIBED_EVERY_MS) + 1;
        this.withdraw(fromMs, { station }, 'changed base', this.changedCause(station));
      }
    });
  }

  /** Whether a station is a base, whose descriptions matter to all. */
  isBase(station: string): boolean {
    return this.baseIds.has(station);
  }

  /** Moves the hub's time, admits what has waited for it, and passes on what was stored. Call it within a transaction. */
  review(): void {
    const { clock, quarantine } = this;
    const { store } = this.parts;
    clock.review();
    const { agreedMs, nowMs } = clock;
    if (agreedMs !== this.savedAgreedMs && nowMs !== undefined) {
      // Until now every date was admitted.
      if (this.savedAgreedMs === undefined && !this.parts.trusting) {
        this.passOn();
        this.withdraw(nowMs + HORIZON_MS, {}, 'ahead');
      }
      store.setFact('agreedMs', agreedMs);
      this.savedAgreedMs = agreedMs;
    }
    if (nowMs !== undefined && quarantine.holds('ahead'))
      this.hearAgain(quarantine.take({ reason: 'ahead', toMs: nowMs + HORIZON_MS }, RECORDS_A_STEP), 'again');
    quarantine.trim(clock.isBorneOut ? undefined : 'ahead');
    this.passOn();
  }

  /** What falls due with no record coming: silent stations' votes expire, and operators ask for records. */
  tend(): boolean {
    const { store } = this.parts;
    if (!this.isAsked && monotonicMs() < this.askedCheckAtMs) return false;
    this.askedCheckAtMs = monotonicMs() + ASKED_CHECK_MS;
    const dataVersion = store.database.pragma('data_version');
    if (dataVersion !== this.dataVersion) this.quarantine.recount();
    this.dataVersion = dataVersion;
    this.transaction((): void => {
      const asked = this.quarantine.take('asked', RECORDS_A_STEP);
      this.isAsked = asked.length > 0;
      this.hearAgain(asked, 'asked');
      this.checkForEarlierTime();
      this.review();
    });
    return this.isAsked;
  }

  private takeEpoch(sender: Sender, epoch: Epoch, bytes: Uint8Array, hearing: Hearing): Outcome {
    const { station, run, state, live } = sender;
    const { store, trusting } = this.parts;
    const { clock, quarantine } = this;
    const gpsMs = nominalMs(epoch.time);
    const setAside = (reason: Reason, cause?: string, isExpected?: boolean): Outcome => {
      quarantine.put({ station, run, gpsMs, bytes, reason }, cause, isExpected);
      return 'epoch';
    };
    const dated = (): string => `it sent an epoch dated ${formatGpsTime(gpsMs)} GPS time`;
    const doubts = !trusting && hearing !== 'asked';
    if (doubts) {
      const fault = this.faultOf(sender, epoch, hearing);
      // A base in another place still knows the time.
      if (fault?.[0] === 'changed base' && hearing === 'first') clock.heard(station, gpsMs, live);
      if (fault) return setAside(...fault);
    }
    const stored = store.observations.sent(station, gpsMs);
    if (stored?.bytes.equals(bytes)) return 'epoch';
    if (hearing === 'first' && !stored) clock.heard(station, gpsMs, live);
    if (!trusting && gpsMs < this.floorMs())
      return setAside('too old', `${dated()}, from before all that the hub keeps`);
    if (doubts && clock.isAhead(gpsMs)) {
      // After a long stop it is the hub that is behind, and a site must keep what there is no room for.
      if (quarantine.isFull && !clock.isBorneOut && run !== LOCAL_RUN && hearing === 'first') return 'left';
      return setAside('ahead', `${dated()}, far ahead of the other stations`, !clock.isBorneOut);
    }
    state.firstMs = Math.min(gpsMs, state.firstMs ?? gpsMs);
    if (stored && !this.settleRivalry(sender, epoch, stored, hearing))
      return state.barred ? setAside('second box', this.twinCause()) : 'epoch';
    if (!store.observations.addEpoch(station, gpsMs, bytes, run === LOCAL_RUN ? undefined : run)) return 'epoch';
    const last = this.admitted.at(-1);
    if (last?.station === station && last.live === live) last.epochsMs.push(gpsMs);
    else this.admitted.push({ station, live, epochsMs: [gpsMs] });
    return 'epoch';
  }

  /** What speaks against an epoch, whatever its time is to the hub. */
  private faultOf({ station, state, live }: Sender, epoch: Epoch, hearing: Hearing): [Reason, string] | undefined {
    if (state.barred) return ['second box', this.twinCause()];
    if (this.bases.changeOf(station)) return ['changed base', this.changedCause(station)];
    const markerEcefM = this.parts.markerOf(station);
    const fit = this.ranges.check(station, epoch, markerEcefM, live || hearing === 'again');
    if (fit.fits === 'unknown') return undefined;
    if (live) this.verdicts.set(station, { fits: fit.fits !== 'nowhere', atMs: monotonicMs() });
    if (fit.fits === 'nowhere') {
      if (!this.doOthersFit(station)) return undefined;
      const leadS = (nominalMs(epoch.time) - (this.clock.nowMs ?? Number.NaN)) / 1000;
      const by =
        live && Math.abs(leadS) >= 2
          ? `, which are ${Math.abs(leadS).toFixed(0)} s ${leadS > 0 ? 'ahead of' : 'behind'} the other stations'`
          : '';
      return ['wrong time', `its clock is wrong: its ranges do not fit its time tags${by}`];
    }
    if (!markerEcefM || !this.isBase(station)) return undefined;
    if (fit.fits === 'here') this.bases.confirm(station, markerEcefM);
    if (fit.fits !== 'elsewhere' || !this.bases.wasAt(station, markerEcefM)) return undefined;
    const distance = formatDistance(norm(subtract(fit.ecefM, markerEcefM)));
    return [
      'changed base',
      `this base's ranges are now those of an antenna ${distance} away, so its epochs are not used`,
    ];
  }

  /** If most stations fail, it is the orbits that are wrong, and no station must be silenced for that. */
  private doOthersFit(station: string): boolean {
    const recent = [...this.verdicts].flatMap(([id, { fits, atMs }]) =>
      id !== station && monotonicMs() - atMs < VERDICT_HOLDS_MS ? fits : [],
    );
    const verdicts = recent.length > 0 ? recent : this.storedVerdicts(station);
    const fitting = verdicts.filter((fits) => fits).length;
    return fitting > 0 && fitting >= verdicts.length / 2;
  }

  /** After a restart no other station has been heard yet, so the last epochs that they stored stand in. */
  private storedVerdicts(station: string): boolean[] {
    const { store, markerOf } = this.parts;
    return [...store.stations.tallies()].flatMap(([id, { lastMs }]) => {
      const epoch = id !== station && lastMs && store.observations.networkEpoch(lastMs, [id]).stations.get(id);
      const fit = epoch ? this.ranges.check(id, epoch, markerOf(id), true).fits : 'unknown';
      if (fit === 'unknown') return [];
      this.verdicts.set(id, { fits: fit !== 'nowhere', atMs: monotonicMs() });
      return fit !== 'nowhere';
    });
  }

  /**
   * Two runs have sent different epochs for one time, so they are two boxes. The station is the one that stands clearly
   * nearer to its position, or else the one that was there first. Bars the other, and returns whether the sender has won.
   */
  private settleRivalry({ station, run, state }: Sender, epoch: Epoch, stored: SentEpoch, hearing: Hearing): boolean {
    const { store, markerOf } = this.parts;
    if (stored.run === undefined || stored.run === run || run === LOCAL_RUN) return false;
    const storedEpoch = (decodeRecord(stored.bytes) as { epoch: Epoch }).epoch;
    if (isSameMeasurement(epoch, storedEpoch)) return false;
    const rival = store.observations.runState(station, stored.run);
    const markerEcefM = markerOf(station);
    const [ownM, rivalM] = [epoch, storedEpoch].map((each) => markerEcefM && this.ranges.distanceM(each, markerEcefM));
    const nearerM = Number(rivalM) - Number(ownM);
    const isEarlier = Number(state.firstMs) < Number(rival.firstMs);
    const wins = hearing === 'asked' || (Math.abs(nearerM) > CLEARLY_NEARER_M ? nearerM > 0 : isEarlier);
    const [loser, loserState] = wins ? [stored.run, rival] : [run, state];
    loserState.barred = true;
    store.observations.setRunState(station, loser, loserState);
    this.passOn();
    this.withdraw(loserState.firstMs ?? stored.gpsMs, { station, run: loser }, 'second box', this.twinCause());
    return wins;
  }

  private twinCause(): string {
    return 'two sites use one name. Only one of them is used; give the other a name and an account of its own';
  }

  private changedCause(station: string): string {
    return `this base ${this.bases.changeOf(station)}, so its epochs are not used. If that is right, readmit them, and take any real step out with events`;
  }

  private floorMs(): GpsMs {
    const { store, config } = this.parts;
    const { observationDays, solutionDays } = config.hub.retention;
    const keptMs = (Math.max(observationDays, solutionDays, 365) + 1) * MS_PER_DAY;
    this.prunedMs ??= store.fact('prunedBeforeMs') ?? 0;
    return Math.max(this.prunedMs, (this.clock.nowMs ?? 0) - keptMs);
  }

  private takeLoss(station: string, loss: Loss): void {
    // A damaged spool fills its numbering with losses of nothing.
    if (loss.epochs === 0 || !this.parts.store.stations.addLoss(station, loss)) return;
    const [from, to] = [loss.firstGpsMs, loss.lastGpsMs].map((ms) => formatGpsTime(Math.min(ms, END_OF_TIME_MS)));
    this.parts.log.warn(`${station} gave up ${loss.epochs} epochs, from ${from} to ${to} GPS time`);
  }

  private hearAgain(records: readonly AsideRecord[], hearing: Hearing): void {
    const { observations } = this.parts.store;
    for (const { station, run, bytes, reason } of records) {
      if (hearing === 'asked' && reason === 'changed base') this.bases.accept(station);
      const state = observations.runState(station, run);
      if (hearing === 'asked' && reason === 'second box') state.barred = false;
      this.take({ station, run, state, live: false }, bytes, hearing);
      if (run !== LOCAL_RUN) observations.setRunState(station, run, state);
    }
  }

  private passOn(): void {
    const { store, onEpochs } = this.parts;
    const { admitted } = this;
    [this.admitted, this.prunedMs] = [[], undefined];
    for (const { station, epochsMs, live } of admitted) {
      store.stations.count(station, epochsMs);
      onEpochs(station, epochsMs, live);
    }
  }

  /** Sets aside stored epochs from a time on. */
  private withdraw(fromMs: GpsMs, of: { station?: string; run?: number }, reason: Reason, cause?: string): void {
    const { store, onWithdrawn } = this.parts;
    for (let nextMs: GpsMs | undefined = fromMs; nextMs !== undefined; ) {
      const taken = store.observations.take(nextMs, END_OF_TIME_MS, of, RECORDS_A_STEP);
      nextMs = taken.at(-1)?.gpsMs;
      for (const station of new Set(taken.map((each) => each.station))) {
        const own = taken.filter((each) => each.station === station);
        for (const { gpsMs, bytes, run = LOCAL_RUN } of own)
          this.quarantine.put({ station, run, gpsMs, bytes, reason }, cause);
        const lastMs = of.run === undefined ? (store.observations.lastBefore(fromMs) ?? 0) : undefined;
        store.stations.uncount(station, own.length, lastMs);
        onWithdrawn(
          station,
          own.map(({ gpsMs }) => gpsMs),
        );
      }
    }
  }

  /**
   * A majority that sends live epochs of an earlier time is right if those go on from the stored data, and nothing is
   * stored for a good while after them. Receivers that have fallen back by some weeks meet neither condition.
   */
  private checkForEarlierTime(): void {
    const { observations } = this.parts.store;
    const earlier = this.parts.trusting ? undefined : this.clock.earlierTime();
    if (!earlier) return;
    const { gpsMs, stepMs } = earlier;
    const followsOn = this.clock.isSystemTime(gpsMs) || (observations.firstFrom(0) ?? END_OF_TIME_MS) <= gpsMs;
    const gapMs = (observations.firstFrom(gpsMs + MS_PER_MINUTE) ?? END_OF_TIME_MS) - gpsMs;
    if (followsOn && gapMs > Math.max(5 * MS_PER_MINUTE, 4 * stepMs)) this.turnBack(gpsMs);
  }

  private turnBack(gpsMs: GpsMs): void {
    const { log, onTurnBack } = this.parts;
    const [wrong, right] = [this.clock.agreedMs ?? 0, gpsMs].map((ms) => formatGpsTime(ms));
    log.warnStanding(`the hub's time stood at ${wrong}, in the future, and was turned back to ${right} GPS time`);
    this.passOn();
    this.clock.turnBack(gpsMs);
    onTurnBack(gpsMs + 1);
    this.withdraw(gpsMs + MS_PER_MINUTE, {}, 'ahead');
    const filter = { reason: 'too old', fromMs: this.floorMs() } as const;
    for (
      let records = this.quarantine.take(filter, RECORDS_A_STEP);
      records.length > 0;
      records = this.quarantine.take(filter, RECORDS_A_STEP)
    )
      this.hearAgain(records, 'asked');
  }
}

/** A site that restarts may send an epoch again with other slip flags. Two receivers never give the same ranges. */
function isSameMeasurement(one: Epoch, other: Epoch): boolean {
  const ranges = new Map(other.signals.map(({ satellite, code, rangeM }) => [satellite + code, rangeM]));
  return one.signals.every(({ satellite, code, rangeM }) => (ranges.get(satellite + code) ?? rangeM) === rangeM);
}
