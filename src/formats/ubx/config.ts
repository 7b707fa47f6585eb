/** The messages that set a u-blox receiver up. All change its RAM only, so a power cycle undoes them. */
import { viewOf } from '../binary/bits.js';
import type { UbxFrame } from './frame.js';

export const ACK_NAK: number = 0x0500;
export const ACK_ACK: number = 0x0501;
export const CFG_PRT: number = 0x0600;
export const CFG_MSG: number = 0x0601;
export const CFG_INF: number = 0x0602;
export const CFG_RST: number = 0x0604;
export const CFG_RATE: number = 0x0608;
export const CFG_ITFM: number = 0x0639;
export const CFG_GNSS: number = 0x063e;
export const CFG_VALSET: number = 0x068a;
export const CFG_VALGET: number = 0x068b;

/** A receiver's ports, by the ids of CFG-PRT. Keys that exist once for each port follow the same order. */
export const UART1: number = 1;
export const UART2: number = 2;
export const USB: number = 3;

/** Configuration keys of generation 9 and later. */
export const KEYS = {
  periodMs: 0x30210001,
  navigationRatio: 0x30210002,
  timeReference: 0x20210003,
  interferenceMonitor: 0x1041000d,
  /** GPS L5 is still broadcast as unhealthy, and a receiver drops it unless this is set. */
  ignoreL5Health: 0x10320001,
  secSigRate: (port: number): number => 0x20910634 + port,
  rawxRate: (port: number): number => 0x209102a4 + port,
  sfrbxRate: (port: number): number => 0x20910231 + port,
  monRfRate: (port: number): number => 0x20910359 + port,
  ubxNotices: (port: number): number => 0x20920001 + port,
  ubxOutput: (port: number): number => 0x10720001 + 0x20000 * port,
  nmeaOutput: (port: number): number => 0x10720002 + 0x20000 * port,
  baud: (uart: number): number => 0x40510001 + 0x10000 * uart,
} as const;

/** By the names in MON-VER: the RINEX letter, the gnssId and the key that enables it. */
export const CONSTELLATIONS: Readonly<Record<string, { system: string; gnssId: number; key: number }>> = {
  GPS: { system: 'G', gnssId: 0, key: 0x1031001f },
  SBAS: { system: 'S', gnssId: 1, key: 0x10310020 },
  GAL: { system: 'E', gnssId: 2, key: 0x10310021 },
  BDS: { system: 'C', gnssId: 3, key: 0x10310022 },
  QZSS: { system: 'J', gnssId: 5, key: 0x10310024 },
  GLO: { system: 'R', gnssId: 6, key: 0x10310025 },
};

export interface UbxSignal {
  name: string;
  /** The RINEX letter of its system, and the digit of its band. */
  band: string;
  /** The key that enables it. */
  key: number;
}

/** The signals that are solved. Of each system, the first is the one that every receiver has. */
export const SIGNALS: readonly UbxSignal[] = [
  { name: 'GPS L1C/A', band: 'G1', key: 0x10310001 },
  { name: 'GPS L2C', band: 'G2', key: 0x10310003 },
  { name: 'GPS L5', band: 'G5', key: 0x10310004 },
  { name: 'Galileo E1', band: 'E1', key: 0x10310007 },
  { name: 'Galileo E5b', band: 'E7', key: 0x1031000a },
  { name: 'Galileo E5a', band: 'E5', key: 0x10310009 },
  { name: 'Galileo E6', band: 'E6', key: 0x1031000b },
  { name: 'BeiDou B1I', band: 'C2', key: 0x1031000d },
  { name: 'BeiDou B1C', band: 'C1', key: 0x1031000f },
  { name: 'BeiDou B2I', band: 'C7', key: 0x1031000e },
  { name: 'BeiDou B2a', band: 'C5', key: 0x10310028 },
  { name: 'BeiDou B3I', band: 'C6', key: 0x10310010 },
  { name: 'QZSS L1C/A', band: 'J1', key: 0x10310012 },
  { name: 'QZSS L2C', band: 'J2', key: 0x10310015 },
  { name: 'QZSS L5', band: 'J5', key: 0x10310017 },
];

export type Values = ReadonlyMap<number, number>;

const RAM_MASK: number = 1;
const GPS_TIME: number = 1;
/** Errors and warnings, among them "txbuf alloc". */
export const NOTICE_MASK: number = 0b11;

function littleEndian(value: number, size: number): number[] {
  return Array.from({ length: size }, (_, index) => Math.floor(value / 256 ** index) % 256);
}

function valueSize(key: number): number {
  return [0, 1, 1, 2, 4, 8][(key >>> 28) & 7] ?? 0;
}

function frame(type: number, ...bytes: number[]): UbxFrame {
  return { type, payload: Uint8Array.from(bytes) };
}

/** Asks for a message. */
export function poll(type: number): UbxFrame {
  return frame(type);
}

/** True for an ACK of a message of this type, false for its NAK, undefined for anything else. */
export function verdictOn(type: number, reply: UbxFrame): boolean | undefined {
  const isVerdict = (reply.type === ACK_ACK || reply.type === ACK_NAK) && reply.payload.length === 2;
  return isVerdict && ((reply.payload[0] << 8) | reply.payload[1]) === type ? reply.type === ACK_ACK : undefined;
}

/** The keys and values that follow the header of a CFG-VALSET, or of the reply to a CFG-VALGET. */
export function packValues(values: Iterable<readonly [number, number]>): number[] {
  return [...values].flatMap(([key, value]) => [...littleEndian(key, 4), ...littleEndian(value, valueSize(key))]);
}

export function readValues(payload: Uint8Array): Values {
  const values = new Map<number, number>();
  for (let at = 4; at + 4 < payload.length; ) {
    const key = viewOf(payload).getUint32(at, true);
    const bytes = payload.subarray(at + 4, at + 4 + valueSize(key));
    values.set(
      key,
      bytes.reduceRight((sum, byte) => sum * 256 + byte, 0),
    );
    at += 4 + bytes.length;
  }
  return values;
}

export function setValues(values: Iterable<readonly [key: number, value: number]>): UbxFrame {
  return frame(CFG_VALSET, 0, RAM_MASK, 0, 0, ...packValues(values));
}

export function getValues(keys: readonly number[]): UbxFrame {
  return frame(CFG_VALGET, 0, 0, 0, 0, ...keys.flatMap((key) => littleEndian(key, 4)));
}

export function setPeriodValues(periodMs: number): UbxFrame {
  return setValues([
    [KEYS.periodMs, periodMs],
    [KEYS.navigationRatio, 1],
    [KEYS.timeReference, GPS_TIME],
  ]);
}

/** Sends a message once in so many epochs, on the port that this command comes by. */
export function setMessageRate(type: number, epochs: number): UbxFrame {
  return frame(CFG_MSG, type >> 8, type & 255, epochs);
}

export function setPeriod(periodMs: number): UbxFrame {
  return frame(CFG_RATE, ...[periodMs, 1, GPS_TIME].flatMap((value) => littleEndian(value, 2)));
}

/** Errors and warnings as UBX, on every port. */
export function setNotices(): UbxFrame {
  return frame(CFG_INF, 0, 0, 0, 0, ...Array<number>(5).fill(NOTICE_MASK), 0);
}

/** Turns on the interference monitor of an M8 or older, with u-blox's thresholds: 3 dB broadband and 15 dB narrow. */
export function setInterferenceMonitor(): UbxFrame {
  const [algorithmBits, generalBits] = [0x16b156, 0x31e];
  const config = 3 + 15 * 2 ** 4 + algorithmBits * 2 ** 9 + 2 ** 31;
  return frame(CFG_ITFM, ...littleEndian(config, 4), ...littleEndian(generalBits, 4));
}

/** 8N1, with UBX, NMEA and RTCM 2 in, and only UBX out. USB has no mode and no speed. */
export function setPort(port: number, baud: number): UbxFrame {
  const line = (port === USB ? [0, 0] : [0x08d0, baud]).flatMap((value) => littleEndian(value, 4));
  return frame(CFG_PRT, port, 0, 0, 0, ...line, 7, 0, 1, 0, 0, 0, 0, 0);
}

/** Whether each gnssId of a polled CFG-GNSS is enabled. */
export function readConstellations(polled: Uint8Array): Map<number, boolean> {
  const enabled = new Map<number, boolean>();
  for (let at = 4; at + 8 <= polled.length; at += 8) enabled.set(polled[at], (polled[at + 4] & 1) === 1);
  return enabled;
}

/** A polled CFG-GNSS with just these gnssIds enabled; undefined if it is so already. */
export function setConstellations(polled: Uint8Array, gnssIds: readonly number[]): UbxFrame | undefined {
  const payload = Uint8Array.from(polled);
  for (let at = 4; at + 8 <= payload.length; at += 8) {
    const enable = Number(gnssIds.includes(payload[at]));
    payload[at + 4] = (payload[at + 4] & ~1) | enable;
    // Bit 0 of the mask of signals is the system's first band.
    if (enable) payload[at + 6] |= 1;
  }
  return payload.some((byte, at) => byte !== polled[at]) ? { type: CFG_GNSS, payload } : undefined;
}

export type Start = 'hot' | 'warm' | 'cold';
const FORGOTTEN: Readonly<Record<Start, number>> = { hot: 0, warm: 1, cold: 0xffff };
const CONTROLLED_SOFTWARE_RESET: number = 1;

/** A receiver does not acknowledge this. */
export function reset(start: Start): UbxFrame {
  return frame(CFG_RST, ...littleEndian(FORGOTTEN[start], 2), CONTROLLED_SOFTWARE_RESET, 0);
}
