// What the solver has to tell the operator, each thing once.
import { norm, subtract, type Vector3 } from '../gnss/frames.js';
import { medianOf } from './algebra/statistics.js';
import type { Misfit } from './baseline/misfits.js';
import { listed } from './diagnosis/notices.js';
import type { FiducialNetwork } from './fiducials/network.js';
import { motionOf } from './fiducials/stability.js';
import type { Station } from './network.js';
import type { Feed } from './reduction/feed.js';

/** A fiducial's wrong coordinates shift every inner station by α times as much. */
const WRONG_POSITION_M: number = 0.1;
const MISPLACED_M: number = 1;
const SETTLED_S: number = 300;

export function strayWarning({ id }: Station, distanceM: number): string {
  const distance = distanceM < 2000 ? `${Math.round(distanceM)} m` : `${Math.round(distanceM / 1000)} km`;
  return `${id}'s position is ${distance} from where its receiver sees itself; correct it, or leave it out to have it surveyed`;
}

/** Of an inner station's first fixed position. Later ones may be far away because it moves. */
export function misplacedWarning({ id }: Station, enuM: Vector3): string | undefined {
  if (norm(enuM) <= MISPLACED_M) return undefined;
  const offset = enuM.map((valueM) => valueM.toFixed(2)).join('/');
  return `${id} stands ${norm(enuM).toFixed(1)} m from its position (${offset} m east/north/up), and its displacements include that; unless it has moved, correct the position or leave it out to have it surveyed`;
}

export function misfitWarning(station: Station, base: Station, { band, satellites }: Misfit): string {
  return `between ${base.id} and ${station.id}, the phases of ${listed(satellites)} on ${(band.carrierHz / 1e6).toFixed(2)} MHz do not come to whole cycles, and are left unfixed; either they come by reflection, or a receiver or converter has put fractions of a cycle in them`;
}

/** The second bands of a receiver's latest epoch; unknown while it has few satellites. */
function secondBands({ latest }: Feed): number[] | undefined {
  if (!latest || latest.satellites.length < 5) return undefined;
  const bands: number[] = [];
  for (const { readings } of latest.satellites)
    for (let at = 1; at < readings.length; at++) bands.push(readings[at].band.index);
  return bands;
}

function millimetres(enuM: Vector3): string {
  return `${enuM.map((valueM) => Math.round(valueM * 1000)).join('/')} mm east/north/up`;
}

export function fiducialWarnings(
  network: FiducialNetwork,
  stations: readonly Station[],
  feedOf: (station: Station) => Feed,
  { warned, reference }: { warned: Set<string>; reference: Station },
): string[] {
  const warnings: string[] = [];
  const { change } = network;
  if (change && !warned.has(`frame at ${change.ageS}`)) {
    warned.add(`frame at ${change.ageS}`);
    const datum = reference.role === 'inner' ? `the reference ${reference.id}, as before` : `${change.datum} alone`;
    warnings.push(
      `the frame has changed: most fiducials have moved against each other, as in an earthquake. The results now count from ${datum}, which may itself have moved; the fiducials' motions are given against ${change.datum}`,
    );
  }
  const absence = `absence of ${reference.id}`;
  if (reference.role !== 'fiducial' || network.master === reference.id) warned.delete(absence);
  else if (!network.interrupted && network.ageS > SETTLED_S && !warned.has(absence)) {
    warned.add(absence);
    warnings.push(
      `the reference ${reference.id} is silent or has too few phases; the baselines run from ${network.master} until it is back and fixed, and may be less precise`,
    );
  }
  const master = stations.find(({ id }) => id === network.master);
  const masterBands = master && secondBands(feedOf(master));
  // Three or more tell whose coordinates are the odd ones, even the master's.
  const rests = [...network.members.values()].flatMap(({ stand }) => (stand.restEnuM ? [stand.restEnuM] : []));
  const frameEnuM: Vector3 = rests.length >= 3 ? medianOf(rests) : [0, 0, 0];
  for (const station of stations) {
    const { id } = station;
    const warn = (kind: string, text: string): void => {
      if (!warned.has(`${kind} ${id}`)) warnings.push(text);
      warned.add(`${kind} ${id}`);
    };
    const bands = secondBands(feedOf(station));
    if (bands?.length === 0) {
      warn('band', `fiducial ${id} has only one band, so its corrections are poor; a fiducial needs two`);
    } else if (bands && masterBands?.length && !bands.some((band) => masterBands.includes(band))) {
      warn(
        'band',
        `fiducials ${id} and ${network.master} have no second band in common, so their corrections are poor; set both to track the same one`,
      );
    }
    const stand = network.members.get(id)?.stand;
    if (!stand?.restEnuM) continue;
    const offEnuM = subtract(stand.restEnuM, frameEnuM);
    const movedEnuM = motionOf(stand);
    if (movedEnuM) {
      const against =
        stations.length > 2
          ? 'the others; its motion is kept out of the results'
          : 'the other, or that one has moved the opposite way, which two fiducials cannot tell; the results count from the other';
      warn(`moved at ${stand.namedS}`, `fiducial ${id} has moved by ${millimetres(movedEnuM)} against ${against}`);
    } else if (stand.restS >= SETTLED_S && norm(offEnuM) > WRONG_POSITION_M) {
      const offset = millimetres(offEnuM);
      warn(
        'position',
        `fiducial ${id} stands ${offset} from its position, as the others see it; leave the position out to have it surveyed`,
      );
    }
  }
  return warnings;
}
