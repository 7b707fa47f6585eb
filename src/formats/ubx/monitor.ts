/** What a u-blox receiver says of itself. */
import { CONSTELLATIONS } from './config.js';
import type { UbxFrame } from './frame.js';

export const INF_ERROR: number = 0x0400;
const INF_WARNING: number = 0x0401;
export const MON_VER: number = 0x0a04;
export const MON_HW: number = 0x0a09;
export const MON_RF: number = 0x0a38;
export const SEC_SIG: number = 0x2709;

export interface Identity {
  /** Such as `ZED-F9P`; for a module that does not give its name, its generation. */
  model: string;
  firmware: string;
  /** 0 for a receiver too old to say. */
  protocol: number;
  /** Those of `CONSTELLATIONS` that it has. */
  constellations: string[];
}

export interface RadioState {
  /** Unknown until the interference monitor is turned on, and always on firmware that has SEC-SIG in its place. */
  jamming?: 'ok' | 'warning' | 'critical';
  /** From 0 to 255. */
  jammingLevel: number;
  antenna?: 'ok' | 'short' | 'open';
}

const GENERATIONS: Readonly<Record<string, string>> = {
  '00040001': 'u-blox ANTARIS 4',
  '00040005': 'u-blox 5',
  '00040007': 'u-blox 6',
  '00070000': 'u-blox 7',
  '00080000': 'u-blox M8',
};
const JAMMING: readonly RadioState['jamming'][] = [undefined, 'ok', 'warning', 'critical'];
const ANTENNA: readonly RadioState['antenna'][] = [undefined, undefined, 'ok', 'short', 'open'];

function textOf(bytes: Uint8Array): string {
  return String.fromCharCode(...bytes.subarray(0, 120))
    .split('\0')[0]
    .replace(/[^ -~]/g, '')
    .trim();
}

export function readIdentity({ type, payload }: UbxFrame): Identity | undefined {
  if (type !== MON_VER || payload.length < 40) return undefined;
  const lines: string[] = [];
  for (let at = 40; at < payload.length; at += 30) lines.push(textOf(payload.subarray(at, at + 30)));
  // Older firmware puts a space where newer puts `=`.
  const field = (name: string): string | undefined =>
    lines.find((line) => line.startsWith(`${name}=`) || line.startsWith(`${name} `))?.slice(name.length + 1);
  const words = lines.flatMap((line) => line.split(';'));
  return {
    model: field('MOD') ?? GENERATIONS[textOf(payload.subarray(30, 40))] ?? 'u-blox',
    firmware: field('FWVER') ?? textOf(payload.subarray(0, 30)),
    protocol: Number(field('PROTVER')) || 0,
    constellations: Object.keys(CONSTELLATIONS).filter((name) => words.includes(name)),
  };
}

/** From MON-HW, or from MON-RF, where the worst of the bands counts. */
export function readRadioState({ type, payload }: UbxFrame): RadioState | undefined {
  const bands: [jamming: number, level: number, antenna: number][] = [];
  if (type === MON_HW && payload.length >= 60) {
    // Up to u-blox 6 the list of pins is eight bytes longer.
    bands.push([(payload[22] >> 2) & 3, payload[payload.length === 68 ? 53 : 45], payload[20]]);
  } else if (type === MON_RF) {
    for (let at = 4; at + 24 <= payload.length; at += 24)
      bands.push([payload[at + 1] & 3, payload[at + 16], payload[at + 2]]);
  }
  if (bands.length === 0) return undefined;
  const [jamming, jammingLevel, antenna] = [0, 1, 2].map((column) => Math.max(...bands.map((band) => band[column])));
  return { jamming: JAMMING[jamming], jammingLevel, antenna: ANTENNA[antenna] };
}

/** From SEC-SIG, where HPG 1.50 and the X20 report jamming. Bit 0 of its flags says that the detector is on. */
export function readJamming({ type, payload }: UbxFrame): RadioState['jamming'] {
  const flags = type === SEC_SIG ? payload[payload[0] === 1 ? 4 : 1] : 0;
  return flags & 1 ? JAMMING[(flags >> 1) & 3] : undefined;
}

/** The text of an error or warning. */
export function readNotice({ type, payload }: UbxFrame): string | undefined {
  return type === INF_ERROR || type === INF_WARNING ? textOf(payload) : undefined;
}
