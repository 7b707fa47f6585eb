/** Results as the store keeps them. A change here needs a step in schema.ts. */
import { deflateRawSync, inflateRawSync } from 'node:zlib';
import type { GpsMs } from '../../gnss/time.js';
import type { BaselineCorrections, CorrectionLevel, Position, Solution, Status } from '../../solver/results.js';

const STATUSES: readonly Status[] = ['none', 'float', 'fixed'];
const LEVELS: readonly CorrectionLevel[] = ['none', 'partial', 'full'];
const REASONS: readonly Solution['reason'][] = [undefined, 'no base data', 'no ephemerides', 'too few satellites'];
const HEAD_BYTES: number = 2;

/** Single precision keeps a displacement of 100 m to 0.004 mm. */
export function packSolution({ status, correction, satellites, position, reason }: Solution): Buffer {
  const values = position ? [...position.enuM, ...position.covarianceM2, ...(position.uncorrectedEnuM ?? [])] : [];
  const packed = Buffer.allocUnsafe(HEAD_BYTES + 4 * values.length);
  packed[0] =
    STATUSES.indexOf(status) | (LEVELS.indexOf(correction) << 2) | (Math.max(0, REASONS.indexOf(reason)) << 4);
  packed[1] = Math.min(satellites, 255);
  for (const [index, value] of values.entries()) packed.writeFloatLE(value, HEAD_BYTES + 4 * index);
  return packed;
}

export function unpackSolution(station: string, gpsMs: GpsMs, packed: Buffer): Solution {
  const at = (index: number): number => packed.readFloatLE(HEAD_BYTES + 4 * index);
  const [status, correction, reason] = [STATUSES[packed[0] & 3], LEVELS[(packed[0] >> 2) & 3], REASONS[packed[0] >> 4]];
  const solution: Solution = { station, gpsMs, status, correction, satellites: packed[1] };
  if (reason) solution.reason = reason;
  if (packed.length === HEAD_BYTES) return solution;
  const position: Position = { enuM: [at(0), at(1), at(2)], covarianceM2: [at(3), at(4), at(5), at(6), at(7), at(8)] };
  if (packed.length > HEAD_BYTES + 4 * 9) position.uncorrectedEnuM = [at(9), at(10), at(11)];
  solution.position = position;
  return solution;
}

/** Lengths are kept to 0.1 mm, and angles to 0.1 mrad. */
export function packCorrections(corrections: readonly BaselineCorrections[]): Buffer {
  const rounded = (_: string, value: unknown): unknown =>
    typeof value === 'number' ? Math.round(value * 1e4) / 1e4 : value;
  return deflateRawSync(JSON.stringify(corrections, rounded));
}

export function unpackCorrections(deflated: Buffer): BaselineCorrections[] {
  return JSON.parse(inflateRawSync(deflated).toString());
}
