// Which results lack data that have since come, and in which order to solve them again. It does no I/O.
//
// The newest work always goes first. So the jobs under way form a stack, in which each stands further back in time than
// the one above it, and an older job later overwrites what a newer one made from state that was still stale.
import { type GpsMs, MS_PER_HOUR, MS_PER_MINUTE } from '../../gnss/time.js';
import { type Clock, monotonicMs } from '../log.js';
import type { StaleRecord } from '../store/facts.js';

/** A backlog is solved once it has stopped coming. One that does not stop is solved now and then all the same. */
const QUIET_MS: number = 1500;
const LONGEST_WAIT_MS: Readonly<Record<'recent' | 'old', number>> = { recent: 30_000, old: 600_000 };
/** Late data of one station that lie closer than this are one gap. */
const SAME_GAP_MS: number = MS_PER_HOUR;
/** Of a long gap this much of the end is solved first, so that its alarms need not wait for the rest. */
const NEWEST_MS: number = 5 * MS_PER_MINUTE;
const LONG_GAP_MS: number = MS_PER_HOUR;

/** Results from `fromMs` on are stale, because of data that reach to `toMs`. */
export interface Gap {
  /** Without one, every station's are. */
  station?: string;
  fromMs: GpsMs;
  toMs: GpsMs;
  /** The solutions of that span rest on late data, and are no mere refinement. */
  isNews: boolean;
}

interface Waiting extends Gap {
  firstAtMs: number;
  lastAtMs: number;
  /** Its end up to here has been solved ahead of the rest. */
  previewedMs: GpsMs;
}

/** A pass over the past. A `late` one goes on to the present; one that `adjusts` ends at `toMs`. */
export interface Job {
  readonly number: number;
  readonly role: 'late' | 'adjusts';
  /** Without these, all. */
  readonly stations?: readonly string[];
  readonly toMs?: GpsMs;
  readonly gaps: Gap[];
  /** Where it began, once it has. */
  startMs?: GpsMs;
  nextMs: GpsMs;
  /** Its work before this is in the checkpoints, and need not be done again. */
  savedMs: GpsMs;
}

/** How things stand when work is chosen. */
export interface Situation {
  /** Every epoch before this has had its turn in the live pass. */
  solvedBeforeMs: GpsMs;
  /** In rising order. */
  checkpointsMs: readonly GpsMs[];
  innerStations: number;
  /** No job may start before this, since the store is not whole there yet. */
  wholeFromMs: GpsMs;
}

export class Backlog {
  private gaps: Waiting[] = [];
  private jobs: Job[] = [];
  /** Spans that were solved station by station. */
  private unadjusted: [fromMs: GpsMs, toMs: GpsMs][];
  private unadjustedAtMs: number;
  private lastGapAtMs: number = Number.NEGATIVE_INFINITY;
  private numbers: number = 0;

  constructor(
    saved: StaleRecord | undefined,
    solvedBeforeMs: GpsMs,
    private readonly clock: Clock = monotonicMs,
  ) {
    this.unadjusted = saved?.unadjusted ?? [];
    this.unadjustedAtMs = clock();
    for (const [station, fromMs] of [[undefined, saved?.allFromMs] as const, ...(saved?.stations ?? [])])
      if (fromMs !== undefined)
        this.add({ station, fromMs, toMs: Math.max(fromMs, solvedBeforeMs - 1), isNews: false });
  }

  /** The earliest result that is not final, if any is. */
  get fromMs(): GpsMs | undefined {
    const timesMs = [...this.gaps.map(({ fromMs }) => fromMs), ...this.jobs.map(({ nextMs }) => nextMs)];
    return earliest([...timesMs, ...this.unadjusted.map(([fromMs]) => fromMs)]);
  }

  /** The earliest of a station's results that lacks data, if any does. The joint adjustment does not count. */
  staleFromMs(station?: string): GpsMs | undefined {
    const gaps = this.gaps.filter((gap) => station === undefined || (gap.station ?? station) === station);
    const jobs = this.jobs.filter((job) => job.role === 'late' && (station === undefined || covers(job, station)));
    return earliest([...gaps.map(({ fromMs }) => fromMs), ...jobs.map(({ nextMs }) => nextMs)]);
  }

  /** Where to start again after a crash. */
  record(): StaleRecord {
    const from = new Map<string | undefined, GpsMs>();
    const note = (station: string | undefined, ms: GpsMs): unknown =>
      from.set(station, Math.min(ms, from.get(station) ?? ms));
    for (const { station, fromMs } of this.gaps) note(station, fromMs);
    const unadjusted = [...this.unadjusted];
    for (const job of this.jobs) {
      if (job.role === 'late') for (const station of job.stations ?? [undefined]) note(station, job.savedMs);
      const span = unadjustedBy(job);
      if (span) unadjusted.push(span);
    }
    const stations = [...from].filter((entry): entry is [string, GpsMs] => entry[0] !== undefined);
    return { allFromMs: from.get(undefined), stations, unadjusted };
  }

  /** With `atOnce` it does not wait for more. */
  add(gap: Gap, atOnce: boolean = false): void {
    const nowMs = this.clock();
    const isNear = ({ station, fromMs, toMs }: Gap): boolean =>
      station === gap.station && fromMs - SAME_GAP_MS <= gap.toMs && gap.fromMs <= toMs + SAME_GAP_MS;
    const near = this.gaps.filter(isNear);
    const all = [gap, ...near];
    this.gaps = this.gaps.filter((each) => !near.includes(each));
    this.gaps.push({
      station: gap.station,
      fromMs: Math.min(...all.map(({ fromMs }) => fromMs)),
      toMs: Math.max(...all.map(({ toMs }) => toMs)),
      isNews: all.some(({ isNews }) => isNews),
      firstAtMs: Math.min(atOnce ? Number.NEGATIVE_INFINITY : nowMs, ...near.map(({ firstAtMs }) => firstAtMs)),
      lastAtMs: nowMs,
      previewedMs: Math.max(0, ...near.map(({ previewedMs }) => previewedMs)),
    });
    this.lastGapAtMs = nowMs;
  }

  /** The solutions of a span are to be made again from the checkpoints, which are right. */
  addUnadjusted(fromMs: GpsMs, toMs: GpsMs): void {
    if (this.unadjusted.length === 0) this.unadjustedAtMs = this.clock();
    const isApart = ([from, to]: [GpsMs, GpsMs]): boolean => to < fromMs || from > toMs;
    const all = [[fromMs, toMs], ...this.unadjusted.filter((span) => !isApart(span))];
    const merged: [GpsMs, GpsMs] = [Math.min(...all.map(([from]) => from)), Math.max(...all.map(([, to]) => to))];
    this.unadjusted = [...this.unadjusted.filter(isApart), merged].sort(([a], [b]) => a - b);
  }

  /** The job to work on now: one under way, or a new one, which has no `startMs` yet. */
  next(situation: Situation): Job | undefined {
    const { solvedBeforeMs, wholeFromMs } = situation;
    this.splitOffNewest(situation);
    const late = this.jobs.findLast(({ role }) => role === 'late');
    const ready = this.gaps.filter(
      (gap) =>
        gap.fromMs < solvedBeforeMs && startOf(gap, situation) >= wholeFromMs && this.hasSettled(gap, solvedBeforeMs),
    );
    const newest = ready.sort((a, b) => b.fromMs - a.fromMs)[0];
    if (late && (!newest || newest.fromMs < late.nextMs)) return late;
    if (late && covers(late, newest.station) && startOf(newest, situation) <= late.nextMs) {
      this.absorb(late, [newest]);
      return this.next(situation);
    }
    return newest ? this.startLate(newest, ready, situation) : this.nextAdjustment(situation);
  }

  has(job: Job): boolean {
    return this.jobs.includes(job);
  }

  /** A job's pass has been opened, and starts at `startMs`. */
  begin(job: Job, startMs: GpsMs): void {
    job.startMs = startMs;
    job.nextMs = startMs;
  }

  /** A job has got to `nextMs`, and has last taken a checkpoint at `checkpointMs`. */
  advance(job: Job, nextMs: GpsMs, checkpointMs: GpsMs | undefined): void {
    job.nextMs = nextMs;
    job.savedMs = Math.max(job.savedMs, (job.role === 'adjusts' ? nextMs : checkpointMs) ?? 0);
  }

  /** A job has reached its end, at `toMs`. */
  finish(job: Job, toMs: GpsMs, { innerStations }: Pick<Situation, 'innerStations'>): void {
    this.jobs = this.jobs.filter((each) => each !== job);
    if (job.role === 'adjusts' || job.startMs === undefined) return;
    const { startMs } = job;
    if (job.stations && innerStations > 1) this.addUnadjusted(startMs, toMs);
    if (job.stations) return;
    this.unadjusted = this.unadjusted.flatMap(([from, to]) => (from < startMs ? [[from, Math.min(to, startMs)]] : []));
  }

  /** Gives up jobs. What they had left to do waits again. */
  cancel(isGivenUp: (job: Job) => boolean = (): boolean => true): void {
    for (const job of this.jobs.filter(isGivenUp)) {
      this.jobs = this.jobs.filter((each) => each !== job);
      const span = unadjustedBy(job);
      if (span) this.addUnadjusted(...span);
      if (job.role === 'adjusts') continue;
      for (const station of job.stations ?? [undefined]) {
        const gaps = job.gaps.filter((gap) => station === undefined || gap.station === station);
        const toMs = Math.max(job.savedMs, ...gaps.map((gap) => gap.toMs));
        this.add({ station, fromMs: job.savedMs, toMs, isNews: gaps.some(({ isNews }) => isNews) }, true);
      }
    }
  }

  /** Nothing outside this span can be solved any more. */
  confine(fromMs: GpsMs, toMs: GpsMs): void {
    this.cancel(({ nextMs }) => nextMs < fromMs || nextMs > toMs);
    this.gaps = this.gaps.filter((gap) => gap.fromMs < toMs);
    for (const gap of this.gaps) {
      gap.fromMs = Math.max(gap.fromMs, fromMs);
      gap.toMs = Math.min(Math.max(gap.toMs, fromMs), toMs);
    }
    const spans = this.unadjusted.map(([from, to]): [GpsMs, GpsMs] => [Math.max(from, fromMs), Math.min(to, toMs)]);
    this.unadjusted = spans.filter(([from, to]) => from < to);
  }

  private hasSettled({ fromMs, firstAtMs, lastAtMs }: Waiting, solvedBeforeMs: GpsMs): boolean {
    const age = solvedBeforeMs - fromMs > MS_PER_HOUR ? 'old' : 'recent';
    return this.clock() - lastAtMs >= QUIET_MS || this.clock() - firstAtMs >= LONGEST_WAIT_MS[age];
  }

  /** A long gap's end becomes a gap of its own, once the data rest, and every so often while they keep coming. */
  private splitOffNewest(situation: Situation): void {
    for (const gap of [...this.gaps]) {
      const end = { ...gap, fromMs: gap.toMs - NEWEST_MS, previewedMs: gap.toMs };
      if (gap.toMs <= gap.previewedMs || startOf(end, situation) - gap.fromMs < LONG_GAP_MS) continue;
      if (situation.solvedBeforeMs - gap.toMs > gap.toMs - gap.fromMs) continue;
      if (!this.hasSettled(end, situation.solvedBeforeMs)) continue;
      this.gaps.push({ ...end, firstAtMs: Number.NEGATIVE_INFINITY });
      gap.previewedMs = gap.toMs;
    }
  }

  /** Stations that start from the same checkpoint go together. If they are most of the network, all go. */
  private startLate(newest: Waiting, ready: readonly Waiting[], situation: Situation): Job {
    const startMs = startOf(newest, situation);
    const together = ready.filter((gap) => startOf(gap, situation) === startMs);
    const stations = [...new Set(together.flatMap(({ station }) => station ?? []))];
    const isForAll =
      together.some(({ station }) => station === undefined) || stations.length > situation.innerStations / 2;
    const fromMs = Math.min(...together.map((gap) => gap.fromMs));
    // An adjustment that has passed this point carries the stale state, and would write stale results over the new.
    this.cancel(({ role, nextMs }) => role === 'adjusts' && nextMs > startMs);
    const job: Job = {
      number: ++this.numbers,
      role: 'late',
      stations: isForAll ? undefined : stations,
      gaps: [],
      nextMs: fromMs,
      savedMs: fromMs,
    };
    this.absorb(
      job,
      this.gaps.filter((gap) => covers(job, gap.station) && gap.fromMs >= fromMs),
    );
    this.jobs.push(job);
    return job;
  }

  private absorb(job: Job, gaps: readonly Waiting[]): void {
    job.gaps.push(...gaps);
    this.gaps = this.gaps.filter((gap) => !gaps.includes(gap));
  }

  /** It waits until late data have stopped, so that one pass serves for all. */
  private nextAdjustment(situation: Situation): Job | undefined {
    const underWay = this.jobs.find(({ role }) => role === 'adjusts');
    const span = this.unadjusted.at(-1);
    if (underWay || !span) return underWay;
    const [fromMs, toMs] = span;
    const isQuiet = this.gaps.length === 0 && this.clock() - this.lastGapAtMs >= QUIET_MS;
    if (!isQuiet && this.clock() - this.unadjustedAtMs < LONGEST_WAIT_MS.old) return undefined;
    if (toMs > situation.solvedBeforeMs || startOf({ fromMs }, situation) < situation.wholeFromMs) return undefined;
    this.unadjusted.pop();
    this.unadjustedAtMs = this.clock();
    this.jobs.push({ number: ++this.numbers, role: 'adjusts', toMs, gaps: [], nextMs: fromMs, savedMs: fromMs });
    return this.jobs.at(-1);
  }
}

/** Whether a solution of a job rests on data that came late. */
export function isNews({ gaps }: Job, station: string, gpsMs: GpsMs): boolean {
  return gaps.some(
    (gap) => gap.isNews && (gap.station ?? station) === station && gap.fromMs <= gpsMs && gpsMs <= gap.toMs,
  );
}

/** With no station: whether it covers all. */
function covers({ stations }: Job, station: string | undefined): boolean {
  return !stations || (station !== undefined && stations.includes(station));
}

/** The checkpoint from which a gap would be solved. */
function startOf({ fromMs }: Pick<Gap, 'fromMs'>, { checkpointsMs }: Situation): GpsMs {
  return checkpointsMs.findLast((ms) => ms <= fromMs) ?? 0;
}

/** The span that would lack the joint adjustment if a job were given up now. */
function unadjustedBy({ role, stations, startMs, savedMs, toMs }: Job): [GpsMs, GpsMs] | undefined {
  if (role === 'adjusts') return [savedMs, toMs ?? savedMs];
  return stations && startMs !== undefined && startMs < savedMs ? [startMs, savedMs] : undefined;
}

function earliest(timesMs: readonly GpsMs[]): GpsMs | undefined {
  return timesMs.length > 0 ? timesMs.reduce((a, b) => Math.min(a, b)) : undefined;
}
