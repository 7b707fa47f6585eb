// The hub's time. A Pi has no clock battery and a receiver can give any date, so it is what most stations agree on,
// carried forward by a monotonic clock. The system's clock is only ever a witness for a station that agrees with it.
import { type GpsMs, MS_PER_HOUR, MS_PER_MINUTE, unixMsToGps } from '../../gnss/time.js';
import { type Clock, monotonicMs } from '../log.js';

/** Epochs further ahead of the hub's time than this are set aside until that time comes. */
export const HORIZON_MS: number = MS_PER_HOUR;
/** The stations' delays vary by this much, so an epoch this far ahead of the hub's time is on time. */
const JITTER_MS: number = 1000;
/** So many epochs in a row show that a receiver means its date. */
const STEADY_EPOCHS: number = 3;
/** How long a station that has fallen silent still counts against a time: one that runs on, and one that jumps. */
const PATIENCE_MS: Readonly<Record<'step' | 'jump', number>> = { step: 10_000, jump: 65_000 };
/** The hub turns its time back only from this far ahead. */
const LEAST_TURN_MS: number = 10 * MS_PER_MINUTE;
/** A station that leads all others by this much is named. */
const NOTABLE_LEAD_MS: number = 10_000;
/** It must also have led for this long. Where data come faster than real time, a moment's delay is a lead of a whole epoch. */
const LASTING_LEAD_MS: number = 3000;

/** Epochs that follow on from each other. */
interface Sequence {
  firstMs: GpsMs;
  lastMs: GpsMs;
  epochs: number;
  stepMs: number;
}

interface Voter {
  live?: Sequence;
  backlog?: Sequence;
  heardAtMs: number;
  /** When its last live epoch came, and how long after the one before. */
  liveAtMs?: number;
  paceMs: number;
  /** Since when each of its live epochs has come before the time of the one before. */
  leadsSinceMs?: number;
}

export class NetworkClock {
  private readonly voters: Map<string, Voter>;
  private agreed?: { gpsMs: GpsMs; atMs: number };

  /** After a restart the time goes on from `agreedMs`, and every station counts as just heard. */
  constructor(
    stations: readonly string[],
    agreedMs: GpsMs | undefined,
    private readonly clock: Clock = monotonicMs,
    private readonly systemMs: () => GpsMs = (): GpsMs => unixMsToGps(Date.now()),
  ) {
    this.voters = new Map(stations.map((id) => [id, { heardAtMs: clock(), paceMs: 0 }]));
    if (agreedMs !== undefined) this.set(agreedMs);
  }

  /** The newest time on which the stations have agreed. */
  get agreedMs(): GpsMs | undefined {
    return this.agreed?.gpsMs;
  }

  get nowMs(): GpsMs | undefined {
    return this.agreed && this.agreed.gpsMs + (this.clock() - this.agreed.atMs);
  }

  /** Whether live epochs of two stations bear out the time. After a restart it may be weeks behind. */
  get isBorneOut(): boolean {
    const nowMs = this.nowMs ?? Number.NaN;
    return (
      [...this.voters.values()].filter(({ live }) => live && Math.abs(live.lastMs - nowMs) < LEAST_TURN_MS).length >= 2
    );
  }

  /** How long it is until a time comes; infinity while the hub has none. */
  leadMs(gpsMs: GpsMs): number {
    if (Math.abs(this.systemMs() - gpsMs) <= 2 * JITTER_MS) return 0;
    return Math.max(0, gpsMs - JITTER_MS - (this.nowMs ?? Number.NEGATIVE_INFINITY));
  }

  /** While the hub has no time, nothing is. */
  isAhead(gpsMs: GpsMs): boolean {
    return gpsMs > (this.nowMs ?? Number.POSITIVE_INFINITY) + HORIZON_MS;
  }

  /** A station has sent an epoch that the hub did not have. Call `review` after a few. */
  heard(station: string, gpsMs: GpsMs, live: boolean): void {
    const voter = this.voters.get(station);
    if (!voter) return;
    const atMs = this.clock();
    voter.heardAtMs = atMs;
    if (live) {
      if (!voter.live || this.leadMs(voter.live.lastMs) === 0) voter.leadsSinceMs = atMs;
      voter.live = continued(voter.live, gpsMs, gpsMs);
      if (atMs - (voter.liveAtMs ?? atMs) > JITTER_MS / 20) voter.paceMs = atMs - (voter.liveAtMs ?? atMs);
      voter.liveAtMs = atMs;
    } else voter.backlog = continued(voter.backlog, gpsMs, Math.max(gpsMs, voter.backlog?.lastMs ?? 0));
    const ageMs = this.systemMs() - gpsMs;
    const isWitnessed = ageMs > -2 * JITTER_MS && ageMs < LEAST_TURN_MS;
    if (isWitnessed && gpsMs > (this.nowMs ?? 0) + MS_PER_MINUTE) this.set(gpsMs);
  }

  /**
   * Moves the time on to what a majority has reached. Three stations are believed at once, within the horizon. Fewer must
   * each have sent a few epochs in a row; and for a jump, they must be all that are left after a minute.
   */
  review(): void {
    const nowMs = this.nowMs;
    const isSteady = ({ epochs }: Sequence): boolean => epochs >= STEADY_EPOCHS;
    const runsOn = (each: Sequence): boolean =>
      nowMs === undefined
        ? isSteady(each)
        : each.lastMs <= nowMs + 2 * JITTER_MS || (isSteady(each) && each.firstMs <= nowMs + MS_PER_MINUTE);
    const reachedMs = Math.max(
      this.reached(
        ({ lastMs }) => !this.isAhead(lastMs),
        'step',
        () => 3,
      ),
      this.reached(runsOn, 'step', () => 2),
      this.reached(isSteady, 'jump', (present) => Math.max(2, Math.min(3, present))),
    );
    if (reachedMs > (this.agreedMs ?? 0)) this.set(reachedMs);
  }

  /** The time at which a majority of stations steadily sends live epochs, if that is well before the hub's. */
  earlierTime(): { gpsMs: GpsMs; stepMs: number } | undefined {
    const limitMs = (this.agreedMs ?? 0) - LEAST_TURN_MS;
    const present = [...this.voters.values()].filter((voter) => this.isPresent(voter, 'jump'));
    const behind = present
      .flatMap(({ live, backlog }) => (live && Math.max(live.lastMs, backlog?.lastMs ?? 0) < limitMs ? live : []))
      .filter(({ epochs }) => epochs >= STEADY_EPOCHS)
      .sort((a, b) => b.lastMs - a.lastMs);
    const together = behind.filter(({ lastMs }) => behind[0].lastMs - lastMs < LEAST_TURN_MS);
    if (together.length < Math.max(2, Math.min(3, present.length), Math.floor(present.length / 2) + 1))
      return undefined;
    return { gpsMs: together[0].lastMs, stepMs: together[0].stepMs };
  }

  /** Also forgets the votes for any later time. */
  turnBack(gpsMs: GpsMs): void {
    this.set(gpsMs);
    for (const voter of this.voters.values())
      for (const kind of ['live', 'backlog'] as const) if (Number(voter[kind]?.lastMs) > gpsMs) voter[kind] = undefined;
  }

  /** Whether the system's clock gives about this time. */
  isSystemTime(gpsMs: GpsMs): boolean {
    return Math.abs(this.systemMs() - gpsMs) < LEAST_TURN_MS;
  }

  /** The stations whose live epochs steadily come well before their time, and by how much. */
  leaders(): [station: string, leadMs: number][] {
    return [...this.voters].flatMap(([station, voter]): [string, number][] => {
      const { live, liveAtMs = 0, leadsSinceMs = 0 } = voter;
      if (!live || live.epochs < STEADY_EPOCHS || !this.isPresent(voter, 'step') || this.isAhead(live.lastMs))
        return [];
      const leadMs = this.leadMs(live.lastMs);
      const isNotable =
        Number.isFinite(leadMs) && leadMs > NOTABLE_LEAD_MS && this.clock() - leadsSinceMs >= LASTING_LEAD_MS;
      return isNotable ? [[station, leadMs + JITTER_MS + this.clock() - liveAtMs]] : [];
    });
  }

  private set(gpsMs: GpsMs): void {
    this.agreed = { gpsMs, atMs: this.clock() };
  }

  private isPresent(
    { heardAtMs, paceMs }: Voter,
    patience: keyof typeof PATIENCE_MS,
    atMs: number = this.clock(),
  ): boolean {
    return atMs - heardAtMs <= Math.max(PATIENCE_MS[patience], Math.min(3 * paceMs, 3 * MS_PER_MINUTE));
  }

  /** The new time that a majority has reached, by the sequences that `count`, or 0. A vote for one never expires. */
  private reached(
    counts: (sequence: Sequence) => boolean,
    patience: keyof typeof PATIENCE_MS,
    least: (present: number) => number,
  ): GpsMs {
    const votesMs: GpsMs[] = [];
    const [agreedMs, atMs] = [this.agreedMs ?? 0, this.clock()];
    const voteOf = (sequence?: Sequence): GpsMs => (sequence && counts(sequence) ? sequence.lastMs : 0);
    let present = 0;
    for (const voter of this.voters.values()) {
      const voteMs = Math.max(voteOf(voter.live), voteOf(voter.backlog));
      if (voteMs > agreedMs) votesMs.push(voteMs);
      if (voteMs > agreedMs || this.isPresent(voter, patience, atMs)) present++;
    }
    const quorum = Math.max(least(present), Math.floor(present / 2) + 1);
    return votesMs.length < quorum ? 0 : votesMs.sort((a, b) => b - a)[quorum - 1];
  }
}

/** A sequence with one more epoch, after which it reaches `lastMs`; or a new one, if that epoch does not follow on. */
function continued(sequence: Sequence | undefined, gpsMs: GpsMs, lastMs: GpsMs): Sequence {
  if (sequence) {
    const stepMs = Math.min(Math.abs(gpsMs - sequence.lastMs), Math.abs(gpsMs - sequence.firstMs));
    const isWithin = gpsMs >= sequence.firstMs && gpsMs <= sequence.lastMs;
    if (isWithin) return { ...sequence, lastMs };
    if (stepMs <= (sequence.epochs === 1 ? HORIZON_MS : Math.max(MS_PER_MINUTE, 4 * sequence.stepMs)))
      return { firstMs: Math.min(gpsMs, sequence.firstMs), lastMs, epochs: sequence.epochs + 1, stepMs };
  }
  return { firstMs: gpsMs, lastMs: gpsMs, epochs: 1, stepMs: 0 };
}
