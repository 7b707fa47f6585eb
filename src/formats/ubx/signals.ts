import {
  isBeidouGeo,
  numberOf,
  type SatelliteId,
  type SignalCode,
  type System,
  satelliteId,
  systemOf,
} from '../../gnss/signals.js';

interface Constellation {
  system: System;
  /** The svId of the satellite that RINEX numbers 0. */
  svIdOffset: number;
  /** By sigId. */
  codes: Readonly<Record<number, SignalCode>>;
}

/** By gnssId. 4 is IMES, an indoor beacon. */
const CONSTELLATIONS: readonly (Constellation | undefined)[] = [
  { system: 'G', svIdOffset: 0, codes: { 0: '1C', 3: '2L', 4: '2S', 6: '5I', 7: '5Q' } },
  { system: 'S', svIdOffset: 100, codes: { 0: '1C' } },
  {
    system: 'E',
    svIdOffset: 0,
    codes: { 0: '1C', 1: '1B', 3: '5I', 4: '5Q', 5: '7I', 6: '7Q', 8: '6B', 9: '6C', 10: '6A' },
  },
  {
    system: 'C',
    svIdOffset: 0,
    codes: { 0: '2I', 1: '2I', 2: '7I', 3: '7I', 4: '6I', 5: '1P', 6: '1D', 7: '5P', 8: '5D', 10: '6I' },
  },
  undefined,
  { system: 'J', svIdOffset: 0, codes: { 0: '1C', 1: '1Z', 4: '2S', 5: '2L', 8: '5I', 9: '5Q', 12: '1E' } },
  { system: 'R', svIdOffset: 0, codes: { 0: '1C', 2: '2C' } },
  { system: 'I', svIdOffset: 0, codes: { 0: '5A' } },
];

/**
 * Replay carries other receivers' signals, such as `2W`, as UBX. They keep their codes under sigIds of our own, far
 * above u-blox's, which other programs skip as unknown. Only add to the end of this list.
 */
const FOREIGN_CODES: readonly SignalCode[] = [...'125678'].flatMap((band) =>
  [...'ABCDEILMNPQSWXYZ'].map((attribute) => band + attribute),
);
const FIRST_FOREIGN_ID: number = 128;

/** Undefined for an unknown system, and for GLONASS's svId 255, a satellite whose slot is not known yet. */
export function satelliteOf(gnssId: number, svId: number): SatelliteId | undefined {
  const constellation = CONSTELLATIONS[gnssId];
  if (!constellation) return undefined;
  const number = svId - constellation.svIdOffset;
  return number >= 1 && number <= 99 ? satelliteId(constellation.system, number) : undefined;
}

/** The legacy messages name a satellite by its PRN alone. */
export function legacySatelliteOf(prn: number): SatelliteId | undefined {
  if (prn >= 120 && prn <= 158) return satelliteOf(1, prn);
  return prn <= 32 ? satelliteOf(0, prn) : undefined;
}

export function codeOf(gnssId: number, sigId: number): SignalCode | undefined {
  return sigId < FIRST_FOREIGN_ID ? CONSTELLATIONS[gnssId]?.codes[sigId] : FOREIGN_CODES[sigId - FIRST_FOREIGN_ID];
}

export interface UbxSignalId {
  gnssId: number;
  svId: number;
  sigId: number;
}

/** How u-blox names a signal, or else its sigId among `FOREIGN_CODES`. Undefined if RINEX has no such code. */
export function signalIdOf(satellite: SatelliteId, code: SignalCode): UbxSignalId | undefined {
  const gnssId = CONSTELLATIONS.findIndex((other) => other?.system === systemOf(satellite));
  const constellation = CONSTELLATIONS[gnssId];
  if (!constellation) return undefined;
  const { codes, svIdOffset } = constellation;
  const own = Object.keys(codes).filter((sigId) => codes[Number(sigId)] === code);
  if (own.length === 0 && !FOREIGN_CODES.includes(code)) return undefined;
  // Where a BeiDou code has two sigIds, the higher is for the geostationary satellites' D2 message.
  const sigId = own.at(isBeidouGeo(satellite) ? -1 : 0) ?? FIRST_FOREIGN_ID + FOREIGN_CODES.indexOf(code);
  return { gnssId, svId: numberOf(satellite) + svIdOffset, sigId: Number(sigId) };
}

/**
 * What to add to a RAWX phase so that it agrees with other brands: half a cycle on the signals that carry BeiDou's D2
 * message, as RTKLIB does.
 */
export function phaseOffsetCycles(satellite: SatelliteId, code: SignalCode): number {
  return code[1] === 'I' && isBeidouGeo(satellite) ? 0.5 : 0;
}
