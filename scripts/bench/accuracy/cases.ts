import type { Vector3 } from '../../../src/gnss/frames.js';
import { VOLCANO } from '../../../src/sim/layouts.js';
import type { SimulationOptions } from '../../../src/sim/network.js';
import type { RtklibOptions } from '../rtklib.js';

export interface Target {
  fixedShare?: number;
  scatterMm?: Vector3;
}

/** A network, and the inner stations that are scored in it. */
export interface Case {
  name: string;
  /** A folder of the real data, or a simulation. */
  source: string | SimulationOptions;
  stations: readonly string[];
  /** Replaces the configuration's `bands` at those stations. */
  bands?: 'l1';
  /** A better run of the same station, whose median is taken as its true place. */
  truthFrom?: string;
  /** Scores only the epochs that the base recorded too, from the very first. */
  commonEpochs?: boolean;
  clearHalfCycles?: boolean;
  rtklib: readonly RtklibOptions[];
  target: Target;
}

const L1: RtklibOptions = { bands: 'l1' };
const BOTH_BANDS: readonly RtklibOptions[] = [{ bands: 'all' }, { bands: 'all', estimateAtmosphere: true }];

const EQUATORIAL_DAY: SimulationOptions = { preset: 'equatorial', durationS: 86_400 };

export const CASES: readonly Case[] = [
  {
    name: 'paris',
    source: 'paris',
    stations: ['MLVL'],
    rtklib: [L1],
    target: { fixedShare: 0.98, scatterMm: [2.3, 3.5, 6.6] },
  },
  {
    name: 'netherlands',
    source: 'netherlands',
    stations: ['ROVN'],
    rtklib: [L1],
    target: { fixedShare: 0.95, scatterMm: [14, 22, 36] },
  },
  {
    name: 'hawaii',
    source: 'hawaii',
    stations: ['AINP'],
    rtklib: BOTH_BANDS,
    target: { fixedShare: 0.97, scatterMm: [9, 9, 25] },
  },
  {
    name: 'hawaii-l1',
    source: 'hawaii',
    stations: ['AINP'],
    bands: 'l1',
    truthFrom: 'hawaii',
    rtklib: [L1],
    target: {},
  },
  {
    name: 'milan',
    source: 'milan',
    stations: ['UBLX'],
    clearHalfCycles: true,
    rtklib: [L1],
    target: { fixedShare: 0.95, scatterMm: [8, 13, 30] },
  },
  {
    name: 'galway',
    source: 'galway',
    stations: ['ROVR'],
    commonEpochs: true,
    rtklib: [L1],
    target: { fixedShare: 240 / 294 },
  },
  // The target is RTKLIB's share with the base's ephemerides alone. Here it gets the rover's too, and does better.
  { name: 'sichuan', source: 'sichuan', stations: ['ROVR'], rtklib: [L1], target: { fixedShare: 0.68 } },
  {
    name: 'simulated-equatorial',
    source: EQUATORIAL_DAY,
    stations: ['HKKT', 'HKLT'],
    rtklib: [L1],
    target: { fixedShare: 0.95, scatterMm: [10, 10, 25] },
  },
  {
    name: 'simulated-volcano',
    source: { preset: 'active', stations: VOLCANO, durationS: 86_400 },
    stations: ['FLNK', 'PEAK'],
    rtklib: [L1],
    target: {},
  },
];

/** A calm sky, where multipath is the largest error. Under an equatorial one there is far less for the model to gain. */
export const MULTIPATH_DAYS: SimulationOptions = { preset: 'calm', durationS: 3 * 86_400 };
export const MULTIPATH_GAIN: number = 0.3;

export const MOST_WRONG_SHARE: number = 0.001;
export const DEVIATION_FACTOR: number = 1.5;
