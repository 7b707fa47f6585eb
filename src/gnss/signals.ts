import { SPEED_OF_LIGHT_M_S } from './constants.js';

/** RINEX letters: GPS, Galileo, BeiDou, QZSS; and GLONASS, SBAS and NavIC, which are read and counted but not solved. */
export type System = 'G' | 'E' | 'C' | 'J' | 'R' | 'S' | 'I';

export const SOLVED_SYSTEMS: string = 'GECJ';

/** A RINEX 3 satellite name: `G05`, `J01` (PRN 193), `S20` (PRN 120). */
export type SatelliteId = string;

/** A RINEX 3 band digit and attribute: `1C`, `2W`, `7Q`. BeiDou B1I is `2I`, whatever the file's version calls it. */
export type SignalCode = string;

const NAMES: Map<System, SatelliteId[]> = new Map();

/** The name of a satellite, for numbers 1 to 99. Names are shared, so that long runs make no new strings. */
export function satelliteId(system: System, number: number): SatelliteId {
  let names = NAMES.get(system);
  if (!names) {
    names = Array.from({ length: 100 }, (_, index) => system + String(index).padStart(2, '0'));
    NAMES.set(system, names);
  }
  return names[number] ?? system + String(number);
}

export function systemOf(satellite: SatelliteId): System {
  return satellite[0] as System;
}

export function numberOf(satellite: SatelliteId): number {
  return Number(satellite.slice(1));
}

export function isBeidouGeo(satellite: SatelliteId): boolean {
  return satellite[0] === 'C' && (satellite <= 'C05' || satellite >= 'C59');
}

export const L1_HZ: number = 1575.42e6;

const CARRIERS_HZ: Readonly<Record<System, Readonly<Record<number, number>>>> = {
  G: { 1: L1_HZ, 2: 1227.6e6, 5: 1176.45e6 },
  E: { 1: L1_HZ, 5: 1176.45e6, 6: 1278.75e6, 7: 1207.14e6, 8: 1191.795e6 },
  C: { 1: L1_HZ, 2: 1561.098e6, 5: 1176.45e6, 6: 1268.52e6, 7: 1207.14e6, 8: 1191.795e6 },
  J: { 1: L1_HZ, 2: 1227.6e6, 5: 1176.45e6, 6: 1278.75e6 },
  R: { 1: 1602e6, 2: 1246e6, 3: 1202.025e6, 4: 1600.995e6, 6: 1248.06e6 },
  S: { 1: L1_HZ, 5: 1176.45e6 },
  I: { 1: L1_HZ, 5: 1176.45e6, 9: 2492.028e6 },
};

const GLONASS_STEP_HZ: Readonly<Record<string, number>> = { 1: 562_500, 2: 437_500 };

/** The carrier of a signal, or undefined for a band that the system does not have. */
export function carrierHz(system: System, code: SignalCode, glonassChannel = 0): number | undefined {
  const centreHz: number | undefined = CARRIERS_HZ[system]?.[code.charCodeAt(0) - 48];
  if (centreHz === undefined || system !== 'R') return centreHz;
  return centreHz + glonassChannel * (GLONASS_STEP_HZ[code[0]] ?? 0);
}

export function wavelengthM(system: System, code: SignalCode, glonassChannel = 0): number | undefined {
  const hz = carrierHz(system, code, glonassChannel);
  return hz === undefined ? undefined : SPEED_OF_LIGHT_M_S / hz;
}

/** Whether a signal lies in the upper L band, which is all that a single-frequency receiver hears. */
export function isUpperBand(system: System, code: SignalCode): boolean {
  return code[0] === '1' || (system === 'C' && code[0] === '2');
}

export const SYSTEM_NAMES: Readonly<Record<System, string>> = {
  G: 'GPS',
  E: 'Galileo',
  C: 'BeiDou',
  J: 'QZSS',
  R: 'GLONASS',
  S: 'SBAS',
  I: 'NavIC',
};

const OWN_BAND_NAMES: Readonly<Record<string, string>> = {
  E1: 'E1',
  E5: 'E5a',
  E6: 'E6',
  E7: 'E5b',
  E8: 'E5',
  C1: 'B1C',
  C2: 'B1I',
  C5: 'B2a',
  C6: 'B3I',
  C7: 'B2I/B2b',
  C8: 'B2',
};

/** `GPS L1` or `BeiDou B1I`, from a system's letter and a RINEX band digit: `G1`, `C2`. */
export function bandName(band: string): string {
  return `${SYSTEM_NAMES[systemOf(band)]} ${OWN_BAND_NAMES[band] ?? `L${band[1]}`}`;
}
