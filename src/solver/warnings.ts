// What the solver has to tell the operator, each thing once.
import { norm, subtract, type Vector3 } from '../gnss/frames.js';
import type { Feed } from './feed.js';
import type { FiducialNetwork } from './fiducials.js';
import type { Station } from './network.js';

/** A fiducial's wrong coordinates shift every inner station by α times as much. */
const WRONG_POSITION_M: number = 0.1;
const SETTLED_S: number = 300;

export function strayWarning({ id }: Station, distanceM: number): string {
  const distance = distanceM < 2000 ? `${Math.round(distanceM)} m` : `${Math.round(distanceM / 1000)} km`;
  return `${id}'s position is ${distance} from where its receiver sees itself; correct it, or leave it out to have it surveyed`;
}

function millimetres(enuM: Vector3): string {
  return `${enuM.map((valueM) => Math.round(valueM * 1000)).join('/')} mm east/north/up`;
}

export function fiducialWarnings(
  network: FiducialNetwork,
  stations: readonly Station[],
  feedOf: (station: Station) => Feed,
  warned: Set<string>,
): string[] {
  const warnings: string[] = [];
  for (const station of stations) {
    const { id } = station;
    const warn = (kind: string, text: string): void => {
      if (!warned.has(`${kind} ${id}`)) warnings.push(text);
      warned.add(`${kind} ${id}`);
    };
    const satellites = feedOf(station).latest?.satellites ?? [];
    if (satellites.length >= 5 && satellites.every(({ readings }) => readings.length === 1)) {
      warn('band', `fiducial ${id} has only one band, so its corrections are poor; a fiducial needs two`);
    }
    const stand = network.members.get(id)?.stand;
    if (!stand?.restEnuM) continue;
    if (stand.moved) {
      const shift = millimetres(subtract(stand.enuM, stand.restEnuM));
      warn('moved', `fiducial ${id} has moved by ${shift} against the others; its motion is kept out of the results`);
    } else if (stand.restS >= SETTLED_S && norm(stand.restEnuM) > WRONG_POSITION_M) {
      const offset = millimetres(stand.restEnuM);
      warn(
        'position',
        `fiducial ${id} stands ${offset} from its position, as the others see it; leave the position out to have it surveyed`,
      );
    }
  }
  return warnings;
}
