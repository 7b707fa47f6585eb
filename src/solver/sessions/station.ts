// One station's sessions and final series.
import { add, scale, subtract, type Vector3 } from '../../gnss/frames.js';
import { type GpsMs, MS_PER_DAY, MS_PER_HOUR } from '../../gnss/time.js';
import { eachAxis } from '../algebra/covariance.js';
import type { CorrectionLevel, Position, Solution } from '../results.js';
import { CORRECTIONS, forgetBefore, type LoggedEpoch, loggedEpochs } from './epoch-log.js';
import { type FinalBatch, finalsOf, packFinals } from './final.js';
import { type Blocks, type Past, solveHour } from './hour.js';
import { type Overruling, overrulings } from './overruling.js';
import { newRecording, type Recording, settle } from './recording.js';
import { type Offset, type Session, SPAN_MS, type Span, windowStart } from './session.js';
import { isSharp } from './stretch.js';
import { TREND_MS } from './trend.js';
import { adjustWindow, type Block } from './window.js';

export interface SessionOutput {
  sessions: Session[];
  finals: FinalBatch[];
  overruled: Overruling[];
}

/** An hour's part in its day. Positions in it are displacements with the offsets taken out. */
interface Hour {
  status: Session['status'];
  blocks: Block[];
  epochs: number;
  satellites: number;
  corrections: Record<CorrectionLevel, number>;
  lowestEnuM: Vector3;
  highestEnuM: Vector3;
  /** The sum and count of uncorrected minus corrected positions. */
  uncorrectionEnuM: Vector3;
  uncorrections: number;
}

/** Plain data. */
export interface StationSessions extends Past {
  /** The station and its reference as they were given. */
  settings: string;
  recording: Recording;
  /** Those of the open day. */
  hours: Hour[];
  /** Epochs before this have had their final solutions. */
  finalMs: GpsMs;
}

export interface Closing {
  station: string;
  hourMs: GpsMs;
  /** When the next hour with data starts; Infinity at the end of a recording. */
  nextMs: GpsMs;
  offsets: readonly Offset[];
  wantsFinals: boolean;
}

/** Final solutions wait this long, so that each has at least this much data on both sides. */
export const FINAL_LAG_MS: number = MS_PER_HOUR / 2;

/** Those of a stretch with no integers wait longer, as long as it began at most this long before the hour. */
const MOST_WAIT_MS: number = MS_PER_HOUR;

export function newStationSessions(settings: string): StationSessions {
  return { settings, recording: newRecording(), experience: undefined, starts: [], places: [], hours: [], finalMs: 0 };
}

export function closeHour(state: StationSessions, closing: Closing, output: SessionOutput): void {
  const { station, hourMs, nextMs, offsets } = closing;
  const { recording } = state;
  const goesOn = nextMs === hourMs + MS_PER_HOUR;
  const offsetAt = (gpsMs: GpsMs): Vector3 =>
    offsets.reduce<Vector3>((sum, each) => (each.gpsMs <= gpsMs ? add(sum, each.offsetEnuM) : sum), [0, 0, 0]);
  const report = (span: Span, hours: readonly Hour[]): void => {
    if (hours.length > 0) output.sessions.push(sessionOf(station, span, hours, offsetAt));
  };

  settle(recording);
  const { frames, originEnuM } = recording;
  const epochs = loggedEpochs(recording.log, originEnuM);
  const solved =
    frames.length > 0 && epochs.length > 0
      ? solveHour(recording, state, (gpsMs) => subtract(offsetAt(gpsMs), originEnuM))
      : undefined;
  const finals = finalsOf(station, epochs, frames, solved?.fixesFrom(epochs[0].gpsMs) ?? [], originEnuM);
  state.experience = solved?.experience ?? state.experience;

  const within = <T extends { gpsMs: GpsMs }>(all: readonly T[], startMs: GpsMs): T[] =>
    all.filter(({ gpsMs }) => windowStart(gpsMs, MS_PER_HOUR) === startMs);
  const hourAt = (startMs: GpsMs): Hour[] => {
    const own = within(epochs, startMs);
    return solved && own.length > 0 ? hourOf(solved.blocksOf(startMs), own, within(finals, startMs), offsetAt) : [];
  };
  // An hour that was reported float still counts in its day if later phases have found its integers.
  state.hours = state.hours.map((old) => {
    const [again] = old.status === 'float' ? hourAt(windowStart(old.blocks[0].firstMs, MS_PER_HOUR)) : [];
    return again?.status === 'fixed' ? again : old;
  });
  const hour = hourAt(hourMs);
  state.hours.push(...hour);
  report('hourly', hour);
  output.overruled.push(...overrulings(within(epochs, hourMs), within(finals, hourMs)));
  if (nextMs >= windowStart(hourMs, MS_PER_DAY) + MS_PER_DAY) {
    const fixed = state.hours.filter(({ status }) => status === 'fixed');
    report('daily', fixed.length > 0 ? fixed : state.hours);
    state.hours = [];
  }

  let untilMs = hourMs + MS_PER_HOUR - (goesOn ? FINAL_LAG_MS : 0);
  let keptMs = hourMs;
  if (goesOn && solved?.unfixedMs !== undefined) {
    // A stretch that has no integers yet may find them with more data.
    keptMs = Math.min(hourMs, Math.max(solved.unfixedMs, hourMs - MOST_WAIT_MS));
    untilMs = Math.max(state.finalMs, Math.min(untilMs, Math.max(solved.unfixedMs, hourMs - MOST_WAIT_MS)));
  }
  const due = finals.filter(({ gpsMs }) => gpsMs >= state.finalMs && gpsMs < untilMs);
  if (closing.wantsFinals && due.length > 0) output.finals.push(packFinals(due));
  state.finalMs = untilMs;
  const before = frames.findLastIndex(({ gpsMs }) => gpsMs < keptMs);
  const first = before >= 0 && frames[before + 1]?.witness !== 'none' ? before : before + 1;
  recording.frames = goesOn ? frames.slice(first) : [];
  state.starts = [...state.starts, solved?.end ?? []].flat().filter(({ gpsMs }) => gpsMs >= recording.frames[0]?.gpsMs);
  if (solved?.end && solved.unfixedMs === undefined) {
    state.places.push(solved.end);
    // The lines of sight turn between frames, so movement is measured best about the true place.
    recording.aboutEnuM = solved.end.enuM;
  }
  state.places = state.places.filter(({ gpsMs }) => gpsMs > nextMs - TREND_MS);
  forgetBefore(recording.log, untilMs);
}

/** None if the hour has no position. */
function hourOf(
  given: Blocks,
  epochs: readonly LoggedEpoch[],
  finals: readonly Solution[],
  offsetAt: (gpsMs: GpsMs) => Vector3,
): Hour[] {
  const status = given.fixed.length > 0 && isSharp(adjustWindow(given.fixed).covarianceM2) ? 'fixed' : 'float';
  const blocks = given[status];
  const used = finals.flatMap((solution, at) => {
    const covered = blocks.some(({ firstMs }, block) => {
      const next = blocks[block + 1];
      return (
        solution.gpsMs >= firstMs &&
        (next && !next.loose ? solution.gpsMs < next.firstMs : solution.gpsMs <= blocks[block].lastMs)
      );
    });
    return covered && solution.position
      ? [{ ...solution, position: solution.position as Position, epoch: epochs[at] }]
      : [];
  });
  if (used.length === 0) return [];
  const alike = used.filter((solution) => solution.status === status);
  const places =
    alike.length > 0
      ? alike.map(({ gpsMs, position }) => subtract(position.enuM, offsetAt(gpsMs)))
      : blocks.map(({ enuM }) => enuM);
  const uncorrections = alike.flatMap(({ position, epoch }) =>
    position.uncorrectedEnuM && epoch.uncorrectionEnuM ? [epoch.uncorrectionEnuM] : [],
  );
  const corrections = { full: 0, partial: 0, none: 0 };
  for (const { correction } of used) corrections[correction]++;
  return [
    {
      status,
      blocks,
      epochs: used.length,
      satellites: used.reduce((sum, { satellites }) => sum + satellites, 0),
      corrections,
      lowestEnuM: extreme(places, Math.min),
      highestEnuM: extreme(places, Math.max),
      uncorrectionEnuM: uncorrections.reduce(add, [0, 0, 0]),
      uncorrections: uncorrections.length,
    },
  ];
}

function extreme(places: readonly Vector3[], pick: (a: number, b: number) => number): Vector3 {
  return eachAxis((axis) => places.reduce((most, enuM) => pick(most, enuM[axis]), places[0][axis]));
}

function sessionOf(station: string, span: Span, hours: readonly Hour[], offsetAt: (gpsMs: GpsMs) => Vector3): Session {
  const adjusted = adjustWindow(hours.flatMap(({ blocks }) => blocks));
  const offsetEnuM = offsetAt(adjusted.firstMs);
  const total = (value: (hour: Hour) => number): number => hours.reduce((sum, hour) => sum + value(hour), 0);
  const [epochs, uncorrections] = [total((hour) => hour.epochs), total((hour) => hour.uncorrections)];
  const share = (level: CorrectionLevel): number => total(({ corrections }) => corrections[level]);
  const enuM = add(adjusted.enuM, offsetEnuM);
  const uncorrectionEnuM = hours.map((hour) => hour.uncorrectionEnuM).reduce(add);
  return {
    station,
    span,
    gpsMs: windowStart(adjusted.firstMs, SPAN_MS[span]),
    status: hours[0].status,
    correction: CORRECTIONS.reduce((a, b) => (share(b) >= share(a) ? b : a)),
    satellites: Math.round(total((hour) => hour.satellites) / epochs),
    epochs,
    ...adjusted,
    enuM,
    lowestEnuM: add(
      extreme(
        hours.map((hour) => hour.lowestEnuM),
        Math.min,
      ),
      offsetEnuM,
    ),
    highestEnuM: add(
      extreme(
        hours.map((hour) => hour.highestEnuM),
        Math.max,
      ),
      offsetEnuM,
    ),
    ...(uncorrections > 0 && { uncorrectedEnuM: add(enuM, scale(uncorrectionEnuM, 1 / uncorrections)) }),
  };
}
