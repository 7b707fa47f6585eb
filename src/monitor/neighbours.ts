// What the other inner stations say of one station's movement. It goes into the message, and never holds an alarm back.
import { dot, norm, subtract, type Vector3 } from '../gnss/frames.js';
import type { MovementRule } from './settings.js';
import type { StationMonitor } from './station.js';
import type { Proof } from './verdict.js';

/** Another station shows the same if its movement differs by less than this share of the two. */
const ALIKE: number = 0.5;

/** A clause that follows the alarm's message. It is empty where no other station can tell. */
export function neighboursClause(
  rule: MovementRule,
  proof: Proof,
  own: StationMonitor,
  all: Iterable<StationMonitor>,
): string {
  const watchesHeight = Math.abs(proof.enu[2]) > 2 * Math.hypot(proof.enu[0], proof.enu[1]);
  const part = ([east, north, up]: Vector3): Vector3 => (watchesHeight ? [0, 0, up] : [east, north, 0]);
  const moved = part(own.shows(rule, proof) ?? proof.enu);
  let [others, alike] = [0, 0];
  for (const station of all) {
    const shown = station === own ? undefined : station.shows(rule, proof);
    if (!shown) continue;
    const other = part(shown);
    others++;
    if (dot(other, moved) > 0 && norm(subtract(other, moved)) < ALIKE * Math.max(norm(other), norm(moved))) alike++;
  }
  if (others === 0) return '';
  if (alike === 0) return '; no other inner station shows it';
  if (alike < others) return `; ${alike} of ${others} other inner stations show${alike === 1 ? 's' : ''} it too`;
  return `; all ${others + 1} inner stations with data show it at once, which points to the reference or the sky, unless they have all moved`;
}
