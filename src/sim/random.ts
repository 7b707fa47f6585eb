/**
 * Randomness as a pure function of a key. Nothing is drawn from a shared stream, so a station's noise at an epoch does
 * not depend on the other stations, the interval, the systems or the motion.
 */
export type Key = number;

/** A new key from a key and a 32-bit integer, by MurmurHash3's finaliser. */
export function mix(key: Key, value: number): Key {
  let bits = key ^ Math.imul(value + 1, 0x9e3779b1);
  bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}

export function named(key: Key, name: string): Key {
  let result = key;
  for (let index = 0; index < name.length; index++) result = mix(result, name.charCodeAt(index));
  return result;
}

/** The `draw`th number of a key, even over (low, high). */
export function uniform(key: Key, draw: number, low = 0, high = 1): number {
  return low + ((high - low) * ((mix(key, draw) >>> 0) + 0.5)) / 2 ** 32;
}

/** Box-Muller values in pairs of opposite sign, so that their mean is zero. */
const NORMALS: Float64Array = Float64Array.from({ length: 4096 }, (_, index) => {
  const radius = Math.sqrt(-2 * Math.log(((index >> 1) + 0.5) / 2048));
  return (index & 1 ? -radius : radius) * Math.cos(2 * Math.PI * uniform(0, index >> 1));
});

/** The `draw`th number of a key, normal with unit variance. */
export function normal(key: Key, draw: number): number {
  const bits = mix(key, draw);
  return (NORMALS[bits & 4095] + NORMALS[bits >>> 20]) * Math.SQRT1_2;
}

/** A smooth random curve within ±1 that forgets its past over one unit of `position`. */
export function wander(key: Key, position: number): number {
  const knot = Math.floor(position);
  const before = uniform(key, knot, -1, 1);
  return before + (uniform(key, knot + 1, -1, 1) - before) * smoothStep(position - knot);
}

/** 0 up to 0, 1 from 1 on, with a continuous slope and curvature. */
export function smoothStep(x: number): number {
  if (x <= 0) return 0;
  return x >= 1 ? 1 : x * x * x * (10 + x * (6 * x - 15));
}

const COSINES: Float64Array = Float64Array.from({ length: 8193 }, (_, index) => Math.cos((2 * Math.PI * index) / 8192));

/** The cosine of an angle in whole turns, to 1e-7, from a table: the media take dozens for each ray. */
export function cosTurns(turns: number): number {
  const position = (turns - Math.floor(turns)) * 8192;
  const index = position & 8191;
  return COSINES[index] + (COSINES[index + 1] - COSINES[index]) * (position - (position | 0));
}
