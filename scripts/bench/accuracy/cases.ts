import type { Vector3 } from '../../../src/gnss/frames.js';
import { VOLCANO } from '../../../src/sim/layouts.js';
import type { SimulationOptions } from '../../../src/sim/network.js';
import type { RtklibOptions } from '../rtklib.js';

export interface Target {
  fixedShare?: number;
  scatterMm?: Vector3;
  /** The share of fixes that may be wrong. Default none. */
  wrongShare?: number;
  /** Whether the stated deviations must match the errors. */
  honest?: boolean;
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

const EQUATORIAL_DAY: SimulationOptions = { preset: 'equatorial', durationS: 86_400, receivers: 'geodetic' };

/** No more than 5 % worse than release ad47961, which fixed this share with this scatter. */
function asReleased(fixedShare: number, [east, north, up]: Vector3): Target {
  return { fixedShare: 0.95 * fixedShare, scatterMm: [1.05 * east, 1.05 * north, 1.05 * up] };
}

export const CASES: readonly Case[] = [
  {
    name: 'paris',
    source: 'paris',
    stations: ['MLVL'],
    rtklib: [L1],
    target: asReleased(1, [2.0, 3.1, 5.1]),
  },
  {
    name: 'netherlands',
    source: 'netherlands',
    stations: ['ROVN'],
    rtklib: [L1],
    target: asReleased(0.957, [11.2, 16.8, 27.1]),
  },
  {
    name: 'hawaii',
    source: 'hawaii',
    stations: ['AINP'],
    rtklib: BOTH_BANDS,
    target: asReleased(1, [8.1, 6.1, 24.7]),
  },
  {
    name: 'hawaii-l1',
    source: 'hawaii',
    stations: ['AINP'],
    bands: 'l1',
    truthFrom: 'hawaii',
    rtklib: [L1],
    target: asReleased(0.4, [58, 49, 73]),
  },
  {
    name: 'milan',
    source: 'milan',
    stations: ['UBLX'],
    clearHalfCycles: true,
    rtklib: [L1],
    target: asReleased(0.999, [6.1, 8.3, 14.4]),
  },
  {
    name: 'galway',
    source: 'galway',
    stations: ['ROVR'],
    commonEpochs: true,
    rtklib: [L1],
    target: asReleased(1, [3.4, 5.0, 8.1]),
  },
  { name: 'sichuan', source: 'sichuan', stations: ['ROVR'], rtklib: [L1], target: asReleased(0.994, [3.6, 2.5, 11.6]) },
  {
    name: 'simulated-equatorial',
    source: EQUATORIAL_DAY,
    stations: ['HKKT', 'HKLT'],
    rtklib: [L1],
    target: asReleased(0.996, [7.6, 7.0, 21.3]),
  },
  {
    name: 'simulated-volcano',
    source: { preset: 'active', stations: VOLCANO, durationS: 86_400, receivers: 'geodetic' },
    stations: ['FLNK', 'PEAK'],
    rtklib: [L1],
    target: {},
  },
];

/** A calm sky, where multipath is the largest error. Under an equatorial one there is far less for the model to gain. */
export const MULTIPATH_DAYS: SimulationOptions = { preset: 'calm', durationS: 3 * 86_400 };

export const HONEST: readonly [number, number] = [0.6, 1.5];
