// Notices a fiducial that has itself moved, so that its motion is not passed on to the inner stations.
import { add, scale, subtract, type Vector3 } from '../gnss/frames.js';
import { type Baseline, positionOf, spreadM2 } from './baseline/state.js';

/** Where a fiducial stands, as an offset from its position. */
export interface Stand {
  enuM: Vector3;
  sdM: number;
  measured: boolean;
  /** Where it stood while it was still: the mean of its first fixed hours. */
  restEnuM: Vector3 | undefined;
  restS: number;
  moved: boolean;
}

export interface Witness {
  stand: Stand;
  /** From the master, fixed at this epoch. */
  baseline: Baseline;
  distanceKm: number;
}

const REST_S: number = 6 * 3600;
/** Antennas, tides and weather shift a still baseline by up to this much sideways, and by twice that in height. */
const LEEWAY_M: number = 0.012;
const LEEWAY_M_PER_KM: number = 0.00015;
const SIGMAS: number = 3;

export function newStand(): Stand {
  return { enuM: [0, 0, 0], sdM: 0, measured: false, restEnuM: undefined, restS: 0, moved: false };
}

/** A shift as a share of what a still baseline may show. */
function excess([east, north, up]: Vector3, { baseline, distanceKm, stand }: Witness): number {
  const young = Math.sqrt(600 / (60 + stand.restS));
  const leewayM = (LEEWAY_M + LEEWAY_M_PER_KM * distanceKm) * Math.max(1, young);
  return Math.hypot(east, north, up / 2) / (leewayM + SIGMAS * Math.sqrt(spreadM2(baseline.aided) / 6));
}

/**
 * One baseline that has changed accuses its far end. All of two or more changed alike accuse the master. With only two
 * fiducials there is no telling, and the master is taken as the still one.
 */
export function watchStability(master: Stand, witnesses: readonly Witness[], stepS: number): void {
  master.restEnuM ??= master.enuM;
  const masterRestEnuM = master.restEnuM;
  // Where each still fiducial, taken as still, puts the master.
  const votes = witnesses.flatMap((witness) => {
    const { restEnuM, moved } = witness.stand;
    return restEnuM && !moved ? [{ witness, enuM: subtract(restEnuM, positionOf(witness.baseline.aided)) }] : [];
  });
  const meanEnuM = scale(
    votes.reduce<Vector3>((sum, { enuM }) => add(sum, enuM), [0, 0, 0]),
    1 / votes.length,
  );
  const shiftOf = ({ witness, enuM }: (typeof votes)[number]): number =>
    excess(subtract(enuM, masterRestEnuM), witness);
  if (votes.length >= 2 && votes.some((vote) => shiftOf(vote) > 1)) {
    master.moved ||= votes.every((vote) => excess(subtract(vote.enuM, meanEnuM), vote.witness) < shiftOf(vote) / 2);
  }
  if (master.moved && votes.length > 0) master.enuM = meanEnuM;
  for (const witness of witnesses) judge(witness, master, stepS);
}

function judge(witness: Witness, master: Stand, stepS: number): void {
  const { stand, baseline } = witness;
  stand.enuM = add(master.enuM, positionOf(baseline.aided));
  stand.sdM = Math.sqrt(spreadM2(baseline.aided));
  stand.measured = true;
  stand.restEnuM ??= stand.enuM;
  const shift = excess(subtract(stand.enuM, stand.restEnuM), witness);
  stand.moved = shift > (stand.moved ? 0.3 : 1);
  if (stand.moved || master.moved || stand.restS >= REST_S || stepS === 0) return;
  stand.restS += stepS;
  stand.restEnuM = add(stand.restEnuM, scale(subtract(stand.enuM, stand.restEnuM), stepS / stand.restS));
}
