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
  /** The signal that stands for each band when a code has no sigId of its own. */
  usual: readonly SignalCode[];
}

/** By gnssId. 4 is IMES, an indoor beacon. */
const CONSTELLATIONS: readonly (Constellation | undefined)[] = [
  { system: 'G', svIdOffset: 0, codes: { 0: '1C', 3: '2L', 4: '2S', 6: '5I', 7: '5Q' }, usual: ['1C', '2L', '5Q'] },
  { system: 'S', svIdOffset: 100, codes: { 0: '1C' }, usual: ['1C'] },
  {
    system: 'E',
    svIdOffset: 0,
    codes: { 0: '1C', 1: '1B', 3: '5I', 4: '5Q', 5: '7I', 6: '7Q', 8: '6B', 9: '6C', 10: '6A' },
    usual: ['1C', '5Q', '7Q', '6B'],
  },
  {
    system: 'C',
    svIdOffset: 0,
    codes: { 0: '2I', 1: '2I', 2: '7I', 3: '7I', 4: '6I', 5: '1P', 6: '1D', 7: '5P', 8: '5D', 10: '6I' },
    usual: ['2I', '7I', '6I', '1P', '5P'],
  },
  undefined,
  {
    system: 'J',
    svIdOffset: 0,
    codes: { 0: '1C', 1: '1Z', 4: '2S', 5: '2L', 8: '5I', 9: '5Q', 12: '1E' },
    usual: ['1C', '2L', '5Q'],
  },
  { system: 'R', svIdOffset: 0, codes: { 0: '1C', 2: '2C' }, usual: ['1C', '2C'] },
  { system: 'I', svIdOffset: 0, codes: { 0: '5A' }, usual: ['5A'] },
];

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
  return CONSTELLATIONS[gnssId]?.codes[sigId];
}

export interface UbxSignalId {
  gnssId: number;
  svId: number;
  sigId: number;
}

/** How u-blox names a signal, or its own signal on the same band. Undefined for a band that it does not receive. */
export function signalIdOf(satellite: SatelliteId, code: SignalCode): UbxSignalId | undefined {
  const gnssId = CONSTELLATIONS.findIndex((other) => other?.system === systemOf(satellite));
  const constellation = CONSTELLATIONS[gnssId];
  if (!constellation) return undefined;
  const { codes, usual, svIdOffset } = constellation;
  const sent = Object.values(codes).includes(code) ? code : usual.find((other) => other[0] === code[0]);
  const sigIds = Object.keys(codes).filter((sigId) => codes[Number(sigId)] === sent);
  // Where a BeiDou code has two sigIds, the higher is for the geostationary satellites' D2 message.
  const sigId = sigIds.at(isBeidouGeo(satellite) ? -1 : 0);
  return sigId === undefined ? undefined : { gnssId, svId: numberOf(satellite) + svIdOffset, sigId: Number(sigId) };
}

/**
 * What to add to a RAWX phase so that it agrees with other brands: half a cycle on the signals that carry BeiDou's D2
 * message, as RTKLIB does.
 */
export function phaseOffsetCycles(satellite: SatelliteId, code: SignalCode): number {
  return code[1] === 'I' && isBeidouGeo(satellite) ? 0.5 : 0;
}
