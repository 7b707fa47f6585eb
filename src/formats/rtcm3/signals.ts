import type { SignalCode, System } from '../../gnss/signals.js';

/** In the order of their multiple signal messages (MSM): GPS has 1071 to 1077, GLONASS 1081 to 1087, and so on. */
export const MSM_SYSTEMS: readonly System[] = ['G', 'R', 'E', 'S', 'J', 'C', 'I'];

/** Each group of codes starts at the given place in the signal mask, which counts from 1. */
function places(groups: Readonly<Record<number, string>>): (SignalCode | undefined)[] {
  const codes = new Array<SignalCode | undefined>(33).fill(undefined);
  for (const [first, group] of Object.entries(groups)) {
    for (const [index, code] of group.split(' ').entries()) codes[Number(first) + index] = code;
  }
  return codes;
}

export const MSM_CODES: Readonly<Record<System, readonly (SignalCode | undefined)[]>> = {
  G: places({ 2: '1C 1P 1W', 8: '2C 2P 2W', 15: '2S 2L 2X', 22: '5I 5Q 5X', 30: '1S 1L 1X' }),
  R: places({ 2: '1C 1P', 8: '2C 2P' }),
  E: places({ 2: '1C 1A 1B 1X 1Z', 8: '6C 6A 6B 6X 6Z', 14: '7I 7Q 7X', 18: '8I 8Q 8X', 22: '5I 5Q 5X' }),
  S: places({ 2: '1C', 22: '5I 5Q 5X' }),
  J: places({ 2: '1C', 9: '6S 6L 6X', 15: '2S 2L 2X', 22: '5I 5Q 5X', 30: '1S 1L 1X' }),
  C: places({ 2: '2I 2Q 2X', 8: '6I 6Q 6X', 14: '7I 7Q 7X', 22: '5D 5P 5X 7D', 30: '1D 1P 1X' }),
  I: places({ 22: '5A' }),
};

/** What to add to a place in the satellite mask to get the RINEX number: SBAS starts at PRN 120. */
export function satelliteOffset(system: System): number {
  return system === 'S' ? 19 : 0;
}

/** Messages send GLONASS's frequency channel plus this. */
const CHANNEL_OFFSET: number = 7;

/** Undefined for the values that say that the channel is unknown. */
export function glonassChannelOf(field: number): number | undefined {
  return field < 2 * CHANNEL_OFFSET ? field - CHANNEL_OFFSET : undefined;
}
