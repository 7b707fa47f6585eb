// One epoch of the fiducial network: who is present, who is master, each baseline, and who has moved.
import { norm, subtract } from '../../gnss/frames.js';
import { type Misfit, misfitsOf } from '../baseline/misfits.js';
import type { BaselineEpoch } from '../baseline/observed.js';
import type { Station } from '../network.js';
import { type Feed, isCurrent } from '../reduction/feed.js';
import type { Sighting } from '../reduction/reduce.js';
import type { NetworkView } from '../reduction/view.js';
import type { BaselineCorrections, FiducialStatus } from '../results.js';
import { chooseMaster } from './master.js';
import {
  expectedBetween,
  type FiducialNetwork,
  heldSatellites,
  noteReport,
  searchAnewIfLost,
  standInFor,
  takeSteps,
  updateFiducial,
  updateTrust,
} from './network.js';
import { reported } from './residuals.js';
import { heightDisagreementM, type Learner, learnSignatures, settle } from './signature.js';
import { allowForDrift, changeFrame, motionOf, type Witness, watchStability } from './stability.js';
import { newStepWatch, watchedS, watchSteps } from './steps/watch.js';

export interface FiducialEpoch {
  master: Station;
  corrections: BaselineCorrections[];
  statuses: FiducialStatus[];
  baselines: BaselineEpoch[];
  misfits: Map<Station, Misfit[]>;
}

export interface FiducialInput {
  view: NetworkView;
  feedOf(station: Station): Feed;
  /** The network's reference, which need not be a fiducial. */
  reference: string;
  stepS: number;
  /** Lower satellites are solved, so as to be fixed when they are needed, but not reported. */
  sinMask: number;
}

/** A receiver with a failing antenna goes on reporting epochs, with next to nothing in them. */
const LEAST_SATELLITES: number = 4;

function hasPhase({ readings }: Sighting): boolean {
  return readings.some(({ phaseM }) => !Number.isNaN(phaseM));
}

export function solveFiducials(
  network: FiducialNetwork,
  stations: readonly Station[],
  input: FiducialInput,
): FiducialEpoch {
  const { view, feedOf, stepS, sinMask } = input;
  const present = stations
    .filter((station) => isCurrent(feedOf(station), view.gpsMs))
    .filter((station) => view.latest(station, feedOf(station)).filter(hasPhase).length >= LEAST_SATELLITES)
    .map(({ id }) => id);
  chooseMaster(network, present, input.reference);
  const master = stations.find(({ id }) => id === network.master) ?? stations[0];
  const masterEnd = { station: master, sightings: view.latest(master, feedOf(master)) };
  const masterMs = feedOf(master).latest?.gpsMs;
  const masterStand = network.members.get(master.id)?.stand;
  const corrections: BaselineCorrections[] = [];
  const baselines: BaselineEpoch[] = [];
  const misfits = new Map<Station, Misfit[]>();
  const witnesses: Witness[] = [];
  let witnessedS = 0;
  network.ageS += stepS;
  const datum = datumOf(network, present, input.reference);
  findSteps(
    network,
    stations.filter(({ id }) => present.includes(id)),
    datum,
    input,
  );
  for (const station of stations) {
    const member = network.members.get(station.id);
    if (present.includes(station.id)) noteReport(network, station, stations, Math.min(60, stepS));
    if (member) updateTrust(member, present.includes(station.id), stepS);
    if (!member?.baseline || !masterStand) continue;
    const { baseline, stand } = member;
    const feed = feedOf(station);
    if (masterMs === undefined || !present.includes(station.id) || feed.latest?.gpsMs !== masterMs) continue;
    const sinceS = (masterMs - (baseline.gpsMs ?? masterMs)) / 1000;
    const witness = {
      id: station.id,
      stand,
      baseline,
      distanceKm: norm(subtract(station.markerEcefM, master.markerEcefM)) / 1000,
    };
    allowForDrift(witness, masterStand, sinceS);
    const outcome = updateFiducial(member, { station, sightings: view.latest(station, feed) }, masterEnd, masterMs);
    if (!outcome) continue;
    misfits.set(station, misfitsOf(outcome.views));
    baselines.push({
      station: station.id,
      base: master.id,
      gpsMs: masterMs,
      links: outcome.views.map(({ link }) => link),
      originEnuM: feed.originEnuM,
      expected: expectedBetween(station, master),
    });
    corrections.push({
      from: master.id,
      to: station.id,
      kind: 'fiducial',
      satellites: reported(member.residuals, outcome, sinMask),
    });
    searchAnewIfLost(member, Math.min(60, sinceS));
    if (!baseline.fixed) continue;
    witnesses.push(witness);
    witnessedS = Math.min(60, sinceS);
  }
  const learners = learnersAmong(network, [master, ...witnesses]);
  if (masterStand && witnesses.length > 0) {
    watchStability(network, { id: master.id, stand: masterStand }, witnesses, {
      stepS: witnessedS,
      datum,
      antennasM: heightDisagreementM(learners),
      watchedS: (id) => watchedS(network.stepWatch, id, view.gpsMs),
    });
  }
  if (witnessedS > 0) learnSignatures(learners, witnessedS);
  for (const station of stations) {
    const signature = network.members.get(station.id)?.signature;
    if (signature) settle(signature, () => standInFor(network, station, stations));
  }
  return { master, corrections, baselines, misfits, statuses: statusesOf(network, present) };
}

function learnersAmong({ members }: FiducialNetwork, fixed: readonly { id: string }[]): Learner[] {
  return fixed.flatMap(({ id }) => {
    const member = members.get(id);
    if (!member?.signature) return [];
    return { signature: member.signature, residuals: member.baseline && member.residuals, zenithM: member.zenithM };
  });
}

/** The fiducial that is taken as still when the others give no majority: the reference, unless it is known to move. */
function datumOf({ members, master, change }: FiducialNetwork, present: readonly string[], reference: string): string {
  const preferred = [change?.datum, reference, master].filter((id): id is string => present.includes(id ?? ''));
  return [...preferred, ...present].find((id) => !members.get(id)?.stand.moved) ?? master;
}

function findSteps(network: FiducialNetwork, present: readonly Station[], datum: string, input: FiducialInput): void {
  const { view, feedOf } = input;
  // A slower fiducial sets the pace.
  if (present.some((station) => feedOf(station).latest?.gpsMs !== view.gpsMs)) return;
  network.stepWatch ??= newStepWatch();
  const ends = present.map((station) => ({ station, sightings: view.latest(station, feedOf(station)) }));
  const event = watchSteps(network.stepWatch, ends, view.gpsMs, datum);
  if (!event) return;
  takeSteps(network, event.stepsEnuM);
  if (event.changesFrame) changeFrame(network, datum);
}

function statusesOf({ members, master, change }: FiducialNetwork, present: readonly string[]): FiducialStatus[] {
  const held = new Map([...members].map(([id, member]) => [id, present.includes(id) ? heldSatellites(member) : 0]));
  held.set(master, Math.max(...held.values()));
  return [...members].map(([station, { stand }]) => ({
    station,
    present: present.includes(station),
    fixedSatellites: held.get(station) ?? 0,
    movedEnuM: motionOf(stand),
    ...(change?.datum === station ? { datum: true } : {}),
  }));
}
