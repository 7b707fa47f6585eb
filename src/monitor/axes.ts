// A station's own axes: along a bearing, such as down the slope or across the dam, and at right angles to it.
import { RAD_PER_DEG } from '../gnss/constants.js';
import { dot, type Vector3 } from '../gnss/frames.js';
import { times } from '../solver/algebra/covariance.js';
import type { Estimate } from './trend.js';

/** Unit vectors in east, north and up. `across` points to the right of one who looks along the bearing. */
export function axesOf(bearingDeg: number): Record<'along' | 'across', Vector3> {
  const [sin, cos] = [Math.sin(bearingDeg * RAD_PER_DEG), Math.cos(bearingDeg * RAD_PER_DEG)];
  return { along: [sin, cos, 0], across: [cos, -sin, 0] };
}

/** East, north and up as along, across and up. */
export function toAxes(enu: Vector3, bearingDeg: number): Vector3 {
  const { along, across } = axesOf(bearingDeg);
  return [dot(enu, along), dot(enu, across), enu[2]];
}

/** The standard deviations along, across and up. */
export function sdOnAxes(covariance: Estimate['covariance'], bearingDeg: number): Vector3 {
  const { along, across } = axesOf(bearingDeg);
  const sd = (axis: Vector3): number => Math.sqrt(dot(axis, times(covariance, axis)));
  return [sd(along), sd(across), Math.sqrt(covariance[2])];
}
