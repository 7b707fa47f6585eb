// The solid Earth's tide, by the IERS Conventions (2010), 7.1.1. Terms under a millimetre are left out, since two
// stations 200 km apart differ by a twentieth of them. The permanent part is included, so positions are "conventional
// tide free", as those of the ITRF are.
import { EARTH_RADIUS_M } from './constants.js';
import { add, dot, norm, scale, type Vector3 } from './frames.js';
import type { SunAndMoon } from './sun-moon.js';

/** Masses, in Earths. */
const SUN: number = 332_946.0482;
const MOON: number = 0.012_300_037_1;
/** Love's and Shida's numbers of degree 3. */
const H3: number = 0.292;
const L3: number = 0.015;

/** How far the tide has carried a point of the ground: up to 0.3 m. */
export function solidTideEcefM(bodies: SunAndMoon, ecefM: Vector3): Vector3 {
  const up = scale(ecefM, 1 / norm(ecefM));
  const pulledM = add(pull(up, bodies.sunEcefM, SUN), pull(up, bodies.moonEcefM, MOON));
  return add(pulledM, scale(up, resonanceM(bodies, up)));
}

/** Equations 7.5 and 7.6: one body's tide of degrees 2 and 3. */
function pull(up: Vector3, bodyM: Vector3, mass: number): Vector3 {
  const distanceM = norm(bodyM);
  const parallax = EARTH_RADIUS_M / distanceM;
  const sizeM = mass * EARTH_RADIUS_M * parallax * parallax * parallax;
  const cos = dot(up, bodyM) / distanceM;
  const flattening = 1.5 * up[2] * up[2] - 0.5;
  const h2 = 0.6078 - 0.0006 * flattening;
  const l2 = 0.0847 + 0.0002 * flattening;
  const radial = h2 * (1.5 * cos * cos - 0.5) + parallax * H3 * (2.5 * cos * cos - 1.5) * cos;
  const level = 3 * l2 * cos + parallax * L3 * (7.5 * cos * cos - 1.5);
  return add(scale(up, sizeM * (radial - level * cos)), scale(bodyM, (sizeM * level) / distanceM));
}

/** Equation 7.12, in height: the liquid core's resonance changes the daily waves K1, its nodal partner, P1, O1 and ψ1. */
function resonanceM(bodies: SunAndMoon, [x, y, z]: Vector3): number {
  const { sin, cos } = Math;
  const k1 = bodies.siderealRad + Math.PI + Math.atan2(y, x);
  const wavesMm =
    12 * sin(k1) -
    0.8 * cos(k1) +
    1.73 * sin(k1 - bodies.moonNodeRad) -
    1.23 * sin(k1 - 2 * bodies.sunLongitudeRad) -
    0.51 * sin(k1 - 2 * bodies.moonLongitudeRad) -
    0.5 * sin(k1 + bodies.sunAnomalyRad);
  return 0.001 * wavesMm * 2 * z * Math.sqrt(x * x + y * y);
}
