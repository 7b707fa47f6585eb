import type { Ephemeris } from '../../gnss/ephemeris.js';
import {
  BEIDOU_LAG_S,
  fromGpsMs,
  type GpsMs,
  leapSeconds,
  MS_PER_DAY,
  MS_PER_HOUR,
  MS_PER_WEEK,
  toGpsMs,
} from '../../gnss/time.js';
import { inEraOf, shiftWeeks } from '../binary/broadcast.js';
import type { ObservationHeader } from './header.js';

const MOSCOW_AHEAD_MS: number = 3 * MS_PER_HOUR;
/** A current ephemeris has its reference time this near. A longer gap in the stream puts the week in doubt. */
const NEAR_MS: number = 6 * MS_PER_HOUR;
const CLOCK_AGREES_MS: number = 120_000;
/** One ephemeris may be stale, so it takes two to settle the week. */
const ENOUGH_VOTES: number = 2;
/** It takes more to overturn a week that has dated epochs already. */
const OVERTURNING_VOTES: number = 5;
/** Around the turn of the week, encoders differ in whether they send the week of `toe` or that of transmission. */
const DOUBTFUL_VOTE: number = 0.01;
/** With no other hint, a ten-bit week is taken to lie within 512 weeks of this one: from 2009 to 2029. */
const DEFAULT_ERA_WEEK: number = 2048;

/** The time that equals `valueMs` modulo `periodMs` and is nearest to `nearMs`. */
function nearest(valueMs: number, periodMs: number, nearMs: number): number {
  return valueMs + Math.round((nearMs - valueMs) / periodMs) * periodMs;
}

/**
 * Observation messages give only the time of the week. This finds the week from what else the stream holds, and then
 * follows it. It reads ahead of `dateOf`, which is called for the same messages once the week is known.
 */
export class Calendar {
  /** Whether the observations that were last noted can be dated. */
  settled: boolean = true;
  private readonly witnesses: Map<string, { gpsMs: GpsMs; votes: number }> = new Map();
  /** Of the last observation noted, and of the first since the week came into doubt; neither has a true week. */
  private notedMs: number | undefined;
  private doubtFromMs: number | undefined;
  /** The time of the last observation dated. */
  private nowMs: GpsMs | undefined;
  private beidouLagMs: number = BEIDOU_LAG_S * 1000;
  private previous: ObservationHeader | undefined;

  constructor(
    private readonly dateMs: GpsMs | undefined,
    private readonly todayMs: GpsMs | undefined,
  ) {}

  /** For how long the week has been in doubt, by the stream's own time. */
  get doubtMs(): number {
    return (this.notedMs ?? 0) - (this.doubtFromMs ?? this.notedMs ?? 0);
  }

  noteObservation({ system, timeMs, dayOfWeek }: ObservationHeader): void {
    if (this.nowMs === undefined) this.settled = false;
    if (system === 'R' && dayOfWeek === undefined) return;
    const towMs = system === 'R' ? timeMs + (dayOfWeek ?? 0) * MS_PER_DAY - MOSCOW_AHEAD_MS : timeMs;
    // A stream whose GLONASS day is wrong must not unsettle the other systems.
    if (system === 'R' && this.notedMs !== undefined) return;
    const notedMs = nearest(towMs, MS_PER_WEEK, this.notedMs ?? towMs);
    if (Math.abs(notedMs - (this.notedMs ?? notedMs)) > NEAR_MS) this.settled = false;
    this.notedMs = notedMs;
    if (this.settled) return;
    this.doubtFromMs ??= notedMs;
    this.count(ENOUGH_VOTES);
  }

  noteEphemeris(ephemeris: Ephemeris): void {
    const { toe } = this.inEra(ephemeris);
    this.note(ephemeris.satellite, toGpsMs(toe), toe.towS < 3600 ? DOUBTFUL_VOTE : 1);
  }

  /** Notes a full time that the stream states outright. */
  noteTime(gpsMs: GpsMs): void {
    this.note('clock', gpsMs, ENOUGH_VOTES);
  }

  /** Takes the week from a clock that agrees with the stream's time of the week, as it can hardly do by chance. */
  noteClock(gpsMs: GpsMs): void {
    if (this.doubtFromMs === undefined) return;
    const impliedMs = nearest(this.doubtFromMs, MS_PER_WEEK, gpsMs);
    if (Math.abs(impliedMs - gpsMs) < CLOCK_AGREES_MS) this.settle(impliedMs);
  }

  /** Settles for the best that is known. False if nothing is. */
  guess(dateMs: GpsMs | undefined): boolean {
    if (this.count(dateMs === undefined && this.nowMs === undefined ? 0 : 1)) return true;
    const nearMs = this.nowMs ?? dateMs ?? [...this.witnesses.values()].at(-1)?.gpsMs;
    if (nearMs !== undefined) this.settle(nearest(this.doubtFromMs ?? nearMs, MS_PER_WEEK, nearMs));
    return this.settled;
  }

  /** The GPS time of an observation message. */
  dateOf(header: ObservationHeader): GpsMs {
    const { system, timeMs } = header;
    const nearMs = this.nowMs ?? 0;
    if (system === 'C') this.learnBeidouScale(timeMs);
    this.previous = header;
    this.nowMs =
      system === 'R'
        ? nearest(timeMs - MOSCOW_AHEAD_MS + leapSeconds(nearMs) * 1000, MS_PER_DAY, nearMs)
        : nearest(system === 'C' ? timeMs + this.beidouLagMs : timeMs, MS_PER_WEEK, nearMs);
    return this.nowMs;
  }

  /** An ephemeris with its full week, mended if it was sent with the week on the other side of the week's turn. */
  dated(ephemeris: Ephemeris): Ephemeris {
    const full = this.inEra(ephemeris);
    const toeMs = toGpsMs(full.toe);
    const nowMs = this.nowMs ?? toeMs;
    const weeks = Math.round((nowMs - toeMs) / MS_PER_WEEK);
    const nearTurn = Math.abs(toeMs - nearest(0, MS_PER_WEEK, toeMs)) < NEAR_MS;
    const current = Math.abs(toeMs + weeks * MS_PER_WEEK - nowMs) < NEAR_MS;
    return nearTurn && current && Math.abs(weeks) === 1 ? shiftWeeks(full, weeks) : full;
  }

  /** Some receivers put GPS time in their BeiDou messages. It shows when one continues another system's epoch. */
  private learnBeidouScale(timeMs: number): void {
    if (!this.previous?.more || this.previous.system === 'C' || this.nowMs === undefined) return;
    const lagMs = this.nowMs - nearest(timeMs, MS_PER_WEEK, this.nowMs);
    if (lagMs === 0 || lagMs === BEIDOU_LAG_S * 1000) this.beidouLagMs = lagMs;
  }

  private inEra(ephemeris: Ephemeris): Ephemeris {
    const nearMs = this.nowMs ?? this.dateMs;
    if (nearMs !== undefined) return inEraOf(ephemeris, fromGpsMs(nearMs).week);
    // The latest era that does not lie in the future.
    return inEraOf(ephemeris, this.todayMs === undefined ? DEFAULT_ERA_WEEK : fromGpsMs(this.todayMs).week - 500);
  }

  private note(witness: string, gpsMs: GpsMs, votes: number): void {
    if (this.settled && this.nowMs !== undefined && this.witnesses.get(witness)?.gpsMs === gpsMs) return;
    this.witnesses.set(witness, { gpsMs, votes });
    this.count(this.settled ? OVERTURNING_VOTES : ENOUGH_VOTES);
  }

  /** Moves to the week that most witnesses name, if it has more votes than the rest together, and enough. */
  private count(enough: number): boolean {
    if (this.notedMs === undefined) return false;
    const tally = new Map<number, number>();
    let total = 0;
    for (const { gpsMs, votes } of this.witnesses.values()) {
      const impliedMs = nearest(this.notedMs, MS_PER_WEEK, gpsMs);
      if (Math.abs(impliedMs - gpsMs) > NEAR_MS) continue;
      const weight = fromGpsMs(impliedMs).week === fromGpsMs(gpsMs).week ? votes : DOUBTFUL_VOTE;
      tally.set(impliedMs, (tally.get(impliedMs) ?? 0) + weight);
      total += weight;
    }
    const winner = [...tally].find(([, votes]) => votes >= enough && votes > total / 2);
    if (winner) this.settle(winner[0] - this.doubtMs);
    return winner !== undefined;
  }

  private settle(nowMs: GpsMs): void {
    if (this.settled && Math.abs(nowMs - (this.nowMs ?? 0)) < MS_PER_DAY) return;
    this.nowMs = nowMs;
    this.previous = undefined;
    this.doubtFromMs = undefined;
    this.settled = true;
  }
}
