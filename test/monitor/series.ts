// Seeded solutions with errors correlated in time, for testing what follows the solver without running it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadNetworkConfig } from '../../src/config/network.js';
import { Monitor } from '../../src/monitor/monitor.js';
import { DEFAULT_START_MS } from '../../src/sim/network.js';
import { mix, normal } from '../../src/sim/random.js';
import { scratch } from '../support/cli.js';

export const START_MS = DEFAULT_START_MS;
export const [MINUTE, HOUR, DAY] = [60, 3600, 86_400];
const SD_M = [0.0025, 0.003, 0.007];
export const at = (seconds) => START_MS + 1000 * seconds;

const STATIONS = `stations:
  BASE: { role: fiducial, llh: [22.28, 114.07, 100] }
  WEST: { role: fiducial, llh: [22.37, 113.93, 100] }
  EAST: { role: fiducial, llh: [22.49, 114.14, 100] }
  SLIP: { role: inner, llh: [22.4, 114.07, 100] }
  ROCK: { role: inner, llh: [22.4, 114.03, 100] }
`;

/** A network of three fiducials and two inner stations, with more lines of network.yaml and more keys of SLIP. */
export function configWith(lines = '', keys = '') {
  const path = join(scratch(), 'network.yaml');
  writeFileSync(path, `name: hill\n${STATIONS.replace('SLIP: {', `SLIP: { ${keys && `${keys},`}`)}${lines}\n`);
  return loadNetworkConfig(path);
}

/** Shares of the variance and their correlation times in seconds. They are not those that the monitor assumes. */
const ERRORS = [
  [0.3, 1],
  [0.35, 8 * MINUTE],
  [0.35, 90 * MINUTE],
];

/**
 * The results of `seconds` of epochs. SLIP follows `motion` (metres, by elapsed seconds), and `change` may alter its
 * solution or drop it. `noise` multiplies the real errors, and not the stated ones. ROCK stands still.
 */
export function* results(
  seconds,
  { seed = 1, intervalS = 30, motion, change, noise, stations = ['SLIP', 'ROCK'] } = {},
) {
  const key = mix(0, seed);
  let draws = 0;
  const errors = stations.map(() => SD_M.map(() => ERRORS.map(() => normal(key, draws++))));
  const covarianceM2 = [...SD_M.map((sdM) => sdM ** 2), 0, 0, 0];
  const fiducials = ['BASE', 'WEST', 'EAST'].map((station) => ({ station, present: true, fixedSatellites: 9 }));
  for (let elapsedS = 0; elapsedS < seconds; elapsedS += intervalS) {
    const gpsMs = at(elapsedS);
    const solutions = stations.flatMap((station, index) => {
      const moved = (station === 'SLIP' && motion?.(elapsedS)) || [0, 0, 0];
      const enuM = errors[index].map((parts, axis) => {
        let sum = 0;
        for (const [part, [share, timeS]] of ERRORS.entries()) {
          const kept = Math.exp(-intervalS / timeS);
          parts[part] = kept * parts[part] + Math.sqrt(1 - kept * kept) * normal(key, draws++);
          sum += Math.sqrt(share) * parts[part];
        }
        return moved[axis] + sum * SD_M[axis] * (noise?.(elapsedS) ?? 1);
      });
      const position = { enuM, covarianceM2, uncorrectedEnuM: enuM.map((valueM) => valueM + 0.01) };
      const solution = { station, gpsMs, status: 'fixed', correction: 'full', satellites: 9, position };
      return (station === 'SLIP' && change ? change(solution, elapsedS) : solution) ?? [];
    });
    yield { gpsMs, solutions, corrections: [], fiducials, sky: [], warnings: [] };
  }
}

export const monitorWith = (lines, checkpoint?, records?, keys?) => {
  const config = configWith(lines, keys);
  return new Monitor(config, config.monitor, checkpoint, records);
};

/** All that a monitor finds. `changes` reads like `SLIP step raised`, and `timesS` gives their elapsed seconds. */
export function watch(monitor, epochs, context?) {
  const found = [...epochs].map((result) => monitor.add(result, context));
  const alarms = found.flatMap((each) => each.alarms);
  return {
    alarms,
    sessions: found.flatMap((each) => each.sessions),
    changes: alarms.map(({ station, rule, state }) => `${station} ${rule} ${state}`),
    timesS: alarms.map(({ gpsMs }) => (gpsMs - START_MS) / 1000),
  };
}
