import type { Baseline } from '../baseline/state.js';
import type { Link } from '../reduction/difference.js';
import type { Sighting } from '../reduction/reduce.js';
import type { SkyPosition } from '../results.js';

/** A satellite counts as disturbed from this many times the usual variance. */
const DISTURBED: number = 9;

/** The base's sky, with what the fiducials and one inner baseline find disturbed. */
export function skyOf(base: readonly Sighting[], links: readonly Link[], baseline?: Baseline): SkyPosition[] {
  const rough = new Set(links.filter(({ roughness }) => roughness > DISTURBED).map(({ sighting }) => sighting.slot));
  return base.map(({ satellite, slot, towardsEnu: [east, north, up] }) => ({
    satellite,
    azimuthRad: Math.atan2(-east, -north) + Math.PI,
    elevationRad: Math.asin(up),
    disturbed: rough.has(slot) || (baseline?.satellites.get(slot)?.roughness ?? 1) > DISTURBED,
  }));
}
