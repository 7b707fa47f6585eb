// The fiducial network: two-band baselines from one fiducial, the master, to each of the others.

import { add, subtract, type Vector3 } from '../../gnss/frames.js';
import type { GpsMs } from '../../gnss/time.js';
import type { Expectation } from '../baseline/noise.js';
import { firstPlace } from '../baseline/place.js';
import { rebase, reverse } from '../baseline/rebase.js';
import { type Baseline, newBaseline, positionOf, spreadM2, ZENITH } from '../baseline/state.js';
import { expectation, heightKm, separation, USUAL_CLIMATE } from '../baseline/structure.js';
import { isHeld } from '../baseline/tracks.js';
import { type Outcome, updateBaseline } from '../baseline/update.js';
import type { Station } from '../network.js';
import type { Reading } from '../reduction/arcs.js';
import { linksBetween } from '../reduction/difference.js';
import { type Sighting, shifted } from '../reduction/reduce.js';
import { type Residual, residualsOf } from './residuals.js';
import { NO_PATTERN, newSignature, type Pattern, type Signature } from './signature.js';
import { bookStep, type Frame, keptInCorrections, LATE_S, newStand, type Stand } from './stability.js';
import type { StepWatch } from './steps/watch.js';

export interface Fiducial {
  /** From the master; the master itself has none. */
  baseline: Baseline | undefined;
  residuals: Map<number, Residual>;
  zenithM: number;
  /** For how long it has reported without a fix. */
  floatS: number;
  present: boolean;
  /** 1 while it reports. It fades when the fiducial falls silent and climbs back when it returns, so that neither makes a step. */
  trust: number;
  stand: Stand;
  /** From when it first reports. */
  signature?: Signature;
}

/** The master's arc of one signal, under a name and an integer that outlast a change of master. */
interface SharedArc {
  id: number;
  masterArc: number;
  offsetM: number;
}

export interface FiducialNetwork extends Frame {
  master: string;
  members: Map<string, Fiducial>;
  arcs: Map<number, SharedArc>;
  /** The network as it was when its master fell silent, for as long as that may prove brief. */
  interrupted?: FiducialNetwork;
  /** Made when first needed. */
  stepWatch?: StepWatch;
}

/** How long the atmosphere remembers what a silent fiducial last saw, and how long a returning one takes to count in full. */
const FADE_S: number = 900;
const RETURN_S: number = 300;
const FIRST_TRUST: number = 0.01;
const SEARCH_ANEW_S: number = 180;

export function newFiducialNetwork(stations: readonly Station[], master: Station): FiducialNetwork {
  const member = (station: Station): [string, Fiducial] => {
    const baseline = station === master ? undefined : newBaseline({ dual: true, still: true }, firstPlace(station));
    return [
      station.id,
      { baseline, residuals: new Map(), zenithM: 0, floatS: 0, present: false, trust: 1, stand: newStand() },
    ];
  };
  return { master: master.id, members: new Map(stations.map(member)), arcs: new Map(), ageS: 0 };
}

export function heldSatellites({ baseline }: Fiducial): number {
  if (!baseline?.fixed) return 0;
  const slots = new Set<number>();
  for (const [key, track] of baseline.tracks) {
    if (isHeld(track) && track.seenMs === baseline.gpsMs) slots.add(Math.floor(key / 10));
  }
  return slots.size;
}

/** Hands the master's place to another fiducial, and carries all integers over. */
export function replaceMaster(network: FiducialNetwork, id: string, present: readonly string[]): void {
  const { members, arcs } = network;
  const [former, master] = [members.get(network.master), members.get(id)];
  if (!former || !master?.baseline) return;
  const { baseline: via, residuals, zenithM } = master;
  for (const [key, arc] of arcs) {
    const track = via.tracks.get(key);
    if (track && via.fixed && isHeld(track) && track.baseArc === arc.masterArc) {
      arc.masterArc = track.arc;
      arc.offsetM += track.biasM;
    } else arcs.delete(key);
  }
  master.baseline = undefined;
  master.residuals = new Map();
  const none = (residual: Residual): Residual => ({ ...residual, valueM: 0, ionosphereM: 0, floatM2: 0 });
  former.residuals = new Map([...residuals].map(([slot, residual]) => [slot, none(residual)]));
  for (const [name, member] of members) {
    member.zenithM -= zenithM;
    // What a silent fiducial last saw is now known only through the successor, and no better.
    if (!present.includes(name)) member.trust *= master.trust;
    member.residuals = lessResiduals(member.residuals, residuals);
    if (member.baseline) rebase(member.baseline, via);
  }
  reverse(via);
  former.baseline = via;
  master.trust = 1;
  network.master = id;
}

function lessResiduals(
  from: ReadonlyMap<number, Residual>,
  less: ReadonlyMap<number, Residual>,
): Map<number, Residual> {
  const result = new Map<number, Residual>();
  for (const [slot, own] of from) {
    const other = less.get(slot);
    if (!other) continue;
    const [valueM, ionosphereM] = [own.valueM - other.valueM, own.ionosphereM - other.ionosphereM];
    result.set(slot, { ...own, valueM, ionosphereM, floatM2: own.floatM2 + other.floatM2 });
  }
  return result;
}

/** The master's sightings as the base of the inner stations: with arcs that do not end when the master changes. */
export function sharedBase(network: FiducialNetwork, master: readonly Sighting[]): Sighting[] {
  const shared: Sighting[] = [];
  for (const { satellite, slot, towardsEnu, partials, wetMapping, readings: own } of master) {
    const readings: Reading[] = [];
    for (const reading of own) {
      let arc = network.arcs.get(reading.key);
      if (arc?.masterArc !== reading.arc) {
        // A new arc from a brief stand-in would end the inner stations' old one, which will go on.
        if (network.interrupted) continue;
        arc = { id: reading.arc, masterArc: reading.arc, offsetM: 0 };
        network.arcs.set(reading.key, arc);
      }
      const copy = shifted(reading, -arc.offsetM, 0);
      copy.arc = arc.id;
      readings.push(copy);
    }
    if (readings.length > 0) shared.push({ satellite, slot, towardsEnu, partials, wetMapping, readings });
  }
  return shared;
}

export interface End {
  station: Station;
  sightings: readonly Sighting[];
}

export function expectedBetween(station: Station, base: Station): Expectation {
  return expectation(separation(station, base), heightKm(station) - heightKm(base), USUAL_CLIMATE);
}

/** Solves a two-band baseline at one epoch. */
export function updateDual(baseline: Baseline, own: End, base: End, gpsMs: GpsMs): Outcome {
  const links = linksBetween(own.sightings, base.sightings);
  return updateBaseline(baseline, links, gpsMs, expectedBetween(own.station, base.station));
}

export function updateFiducial(member: Fiducial, own: End, master: End, gpsMs: GpsMs): Outcome | undefined {
  const { baseline } = member;
  if (!baseline || gpsMs <= (baseline.gpsMs ?? -Infinity)) return undefined;
  const outcome = updateDual(baseline, own, master, gpsMs);
  if (outcome.rows.length === 0) return undefined;
  member.residuals = residualsOf(outcome, baseline.fixed);
  member.zenithM = outcome.estimate.mean[ZENITH];
  return outcome;
}

/**
 * A fiducial that moved while it was silent, as in an earthquake that cuts its power, finds no integers at its old
 * place. So one that stays float starts again, with that place as no more than a hint.
 */
export function searchAnewIfLost(member: Fiducial, stepS: number): void {
  const { baseline, floatS } = member;
  if (!baseline) return;
  member.floatS = baseline.fixed ? 0 : floatS + stepS;
  const wasFixed = baseline.place.gpsMs !== undefined;
  if (!wasFixed || floatS >= SEARCH_ANEW_S || member.floatS < SEARCH_ANEW_S) return;
  member.baseline = newBaseline({ dual: true, still: true }, baseline.place);
  member.baseline.noise = baseline.noise;
}

/** Notes a fiducial that reports. One that joins a series already begun is brought in gradually. */
export function noteReport(
  network: FiducialNetwork,
  station: Station,
  stations: readonly Station[],
  stepS: number,
): void {
  const member = network.members.get(station.id);
  if (!member) return;
  if (!member.signature) {
    const late = network.ageS > LATE_S && member.baseline !== undefined && member.baseline.gpsMs === undefined;
    const others = stations.filter((other) => other !== station);
    member.signature = newSignature(late, Math.min(...others.map((other) => expectedBetween(station, other).zenithM2)));
    if (late) member.trust = FIRST_TRUST;
  } else member.signature.presentS += stepS;
}

/** Until a fiducial has been seen, its antenna is taken to be that of the nearest one that began the series. */
export function standInFor({ members }: FiducialNetwork, station: Station, stations: readonly Station[]): Pattern {
  const [nearest] = stations
    .flatMap((other) => {
      const signature = members.get(other.id)?.signature;
      return signature && !signature.leftOut ? { signature, apart: separation(station, other) } : [];
    })
    .sort((a, b) => a.apart - b.apart);
  return nearest?.signature.pattern ?? NO_PATTERN;
}

export function updateTrust(member: Fiducial, present: boolean, stepS: number): void {
  member.present = present;
  if (member.baseline?.gpsMs === undefined) return;
  member.trust = present ? Math.min(1, member.trust + stepS / RETURN_S) : member.trust * Math.exp(-stepS / FADE_S);
}

/** Books the fiducials' steps, and moves the baselines that have not yet followed them, which would lose integers. */
export function takeSteps({ members, master, ageS }: FiducialNetwork, stepsEnuM: ReadonlyMap<string, Vector3>): void {
  const missedEnuM = new Map<string, Vector3>();
  for (const [id, { stand }] of members) {
    const stepEnuM = stepsEnuM.get(id);
    if (stepEnuM) missedEnuM.set(id, bookStep(stand, stepEnuM, ageS));
  }
  for (const [id, { baseline }] of members) {
    const shiftEnuM = subtract(missedEnuM.get(id) ?? [0, 0, 0], missedEnuM.get(master) ?? [0, 0, 0]);
    if (!baseline?.fixed) continue;
    for (const axis of [0, 1, 2]) {
      baseline.estimate.mean[axis] += shiftEnuM[axis];
      baseline.place.enuM[axis] += shiftEnuM[axis];
    }
  }
}

/** Where the phases put a fiducial, from its position, with the `held` one at its own. */
export function measuredOffset(
  { members, master }: FiducialNetwork,
  id: string,
  held: string,
): { enuM: Vector3; sdM: number; fixed: boolean } | undefined {
  const place = (name: string): ReturnType<typeof measuredOffset> => {
    const [member, masterEnuM] = [members.get(name), members.get(master)?.stand.enuM];
    if (!member || !masterEnuM) return undefined;
    const { baseline, stand } = member;
    if (!baseline || stand.restEnuM) return { enuM: stand.enuM, sdM: stand.sdM, fixed: true };
    if (baseline.gpsMs === undefined) return undefined;
    const { estimate } = baseline;
    return { enuM: add(masterEnuM, positionOf(estimate)), sdM: Math.sqrt(spreadM2(estimate)), fixed: false };
  };
  const [own, other] = [place(id), place(held)];
  if (!own || !other) return undefined;
  return { enuM: subtract(own.enuM, other.enuM), sdM: Math.max(own.sdM, other.sdM), fixed: own.fixed && other.fixed };
}

/** The offset from the master that a fiducial's V is to hold. */
export function anchorOf(network: FiducialNetwork, { stand }: Fiducial): Vector3 {
  return subtract(keptInCorrections(stand), network.members.get(network.master)?.stand.enuM ?? [0, 0, 0]);
}
