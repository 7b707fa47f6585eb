// What is kept of a baseline until its windows close. Whole frames are kept every 30 s, and on both sides of a break. Of
// the epochs between them, it is enough to keep the movement since the last frame, as the unbroken phases measure it.
import { norm, subtract, type Vector3 } from '../../gnss/frames.js';
import type { GpsMs } from '../../gnss/time.js';
import type { BaselineEpoch } from '../baseline/observed.js';
import type { Solution } from '../results.js';
import { type EpochLog, logEpoch, newEpochLog } from './epoch-log.js';
import { ARC, type Bands, countSatellites, type Frame, pack, SLOT, STRIDE } from './frame.js';
import { type Expected, expectedLevels, type Levels, learnt, noComponents } from './noise.js';
import { windowStart } from './session.js';
import { type ClearLead, learnClearLead } from './shade.js';
import { type Comparison, compare, USUAL_STEP_MS } from './witness.js';

interface OpenArc {
  /** As the two receivers number it. */
  arc: number;
  baseArc: number;
  id: number;
}

/** Plain data. Positions in it count from `originEnuM`. */
export interface Recording {
  originEnuM: Vector3;
  aboutEnuM: Vector3;
  expected: Expected | undefined;
  bands: Bands;
  clear: ClearLead;
  frames: Frame[];
  /** The latest epoch with a witness, if it is not among `frames`; and the slips found since the last of those. */
  pending: Frame | undefined;
  slipped: number[];
  /** By the signal's key. */
  open: Map<number, OpenArc>;
  arcs: number;
  /** The errors of a phase's change from frame to frame. */
  stepLevels: Levels | undefined;
  log: EpochLog;
}

const FRAME_MS: number = USUAL_STEP_MS;
/** Bounds the memory where every epoch is a break. */
const MOST_FRAMES_IN_STEP: number = 8;
/** A frame stops serving once it shares less than this of its satellites with the present. */
const LEAST_SHARED: number = 0.7;
/** The share of the errors' variance that changes from one frame to the next, until the data tell. */
const FIRST_STEP_SHARES: Levels = [1, 0.1, 0.2];
/** What has been learnt of those changes counts as this many degrees of freedom. */
const STEP_MEMORY: number = 60;
/** The arcs' numbers must stay exact as 32-bit floats. */
const ARC_NUMBERS: number = 2 ** 24;

export function newRecording(): Recording {
  return {
    originEnuM: [0, 0, 0],
    aboutEnuM: [0, 0, 0],
    expected: undefined,
    bands: [],
    clear: { db: 0, frames: 0 },
    frames: [],
    pending: undefined,
    slipped: [],
    open: new Map(),
    arcs: 0,
    stepLevels: undefined,
    log: newEpochLog(),
  };
}

/** `live` is logged, to be checked later, and says roughly where the station is. Its integers are not used. */
export function record(recording: Recording, gpsMs: GpsMs, observed?: BaselineEpoch, live?: Solution): void {
  const movedEnuM = observed && take(recording, observed, live);
  logEpoch(recording.log, gpsMs, movedEnuM, live, recording.originEnuM);
}

/** Whether an epoch would begin a new frame. A station with no final series needs no others. */
export function isDue({ frames }: Recording, gpsMs: GpsMs): boolean {
  return windowStart(gpsMs, FRAME_MS) > (frames.at(-1)?.gpsMs ?? -Infinity);
}

/** Returns the movement since the last frame before this epoch; undefined if the epoch is of no use. */
function take(recording: Recording, observed: BaselineEpoch, live: Solution | undefined): Vector3 | undefined {
  const { gpsMs, links, originEnuM, expected } = observed;
  if (originEnuM.some((partM, axis) => partM !== recording.originEnuM[axis])) {
    Object.assign(recording, { originEnuM, aboutEnuM: [0, 0, 0], frames: [], pending: undefined });
  }
  recording.expected = expected;
  follow(recording, live);
  const { frames } = recording;
  const last = frames.at(-1);
  const due = isDue(recording, gpsMs);
  if (due) learnClearLead(recording.clear, links);
  const rows = pack(links, recording.bands, recording.clear, ({ key, arc, baseArc }) => {
    let open = recording.open.get(key);
    if (open?.arc !== arc || open.baseArc !== baseArc) {
      open = { arc, baseArc, id: nextArc(recording) };
      recording.open.set(key, open);
    }
    return open.id;
  });
  if (countSatellites(rows) < 4) return undefined;
  const frame: Frame = { gpsMs, rows, witness: 'none' };
  const crowded = (frames.at(-MOST_FRAMES_IN_STEP)?.gpsMs ?? -Infinity) >= windowStart(gpsMs, FRAME_MS);

  let comparison = last && compareWithLast(recording, frame, due);
  const serves = last && comparison && comparison.satellites >= LEAST_SHARED * countSatellites(last.rows);
  if (!serves && recording.pending && !crowded) {
    settle(recording, frame);
    comparison = compareWithLast(recording, frame, false);
  }
  frame.witness = comparison?.witness ?? 'none';
  if (frame.witness === 'none' && crowded) return undefined;
  for (const slot of comparison?.slipped ?? []) if (!recording.slipped.includes(slot)) recording.slipped.push(slot);
  recording.pending = frame;
  if (due || frame.witness === 'none' || (!serves && !crowded)) settle(recording);
  return comparison?.movedEnuM ?? [0, 0, 0];
}

function compareWithLast(recording: Recording, frame: Frame, learn: boolean): Comparison {
  const { frames, bands, aboutEnuM, expected } = recording;
  recording.stepLevels ??= expectedLevels(expected as Expected).map((m2, at) => m2 * FIRST_STEP_SHARES[at]) as Levels;
  const levels = recording.stepLevels;
  const components = learn ? noComponents() : undefined;
  const comparison = compare(frames[frames.length - 1], frame, { bands, levels, aboutEnuM }, components);
  if (components) recording.stepLevels = learnt(levels, components, levels, STEP_MEMORY);
  return comparison;
}

/**
 * Makes the pending epoch a frame. An arc goes on only if the last frame had it and it has not slipped since; the others
 * get new numbers, in `next` too.
 */
export function settle(recording: Recording, next?: Frame): void {
  const { pending, frames, slipped } = recording;
  if (!pending) return;
  const before = new Set<number>();
  const old = pending.witness === 'none' ? undefined : frames.at(-1)?.rows;
  if (old) for (let row = 0; row < old.length; row += STRIDE) before.add(old[row + ARC]);
  const renamed = new Map<number, number>();
  const { rows } = pending;
  for (let row = 0; row < rows.length; row += STRIDE) {
    if (before.has(rows[row + ARC]) && !slipped.includes(rows[row + SLOT])) continue;
    renamed.set(rows[row + ARC], nextArc(recording));
    rows[row + ARC] = recording.arcs;
  }
  if (renamed.size > 0) {
    for (const open of recording.open.values()) open.id = renamed.get(open.id) ?? open.id;
    const later = next?.rows ?? [];
    for (let row = ARC; row < later.length; row += STRIDE) later[row] = renamed.get(later[row]) ?? later[row];
  }
  frames.push(pending);
  recording.pending = undefined;
  recording.slipped = [];
}

function nextArc(recording: Recording): number {
  recording.arcs = (recording.arcs + 1) % ARC_NUMBERS;
  return recording.arcs;
}

/** A float live position may be metres off, so it is followed only when it plainly lies elsewhere. */
function follow(recording: Recording, live: Solution | undefined): void {
  if (!live?.position) return;
  const { enuM, covarianceM2 } = live.position;
  const liveEnuM = subtract(enuM, recording.originEnuM);
  const spreadM = Math.sqrt(covarianceM2[0] + covarianceM2[1] + covarianceM2[2]);
  if (norm(subtract(liveEnuM, recording.aboutEnuM)) > 0.25 + 4 * spreadM) recording.aboutEnuM = liveEnuM;
}
