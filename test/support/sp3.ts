import { norm, scale } from '../../src/gnss/frames.js';
import { gpsCalendar } from '../../src/gnss/time.js';
import { constellation, inertialPosition, steadyClock } from '../../src/sim/constellation.js';
import { mix } from '../../src/sim/random.js';

export const trueOrbits = (systems, seed = 1) => constellation(systems, mix(0, seed));

/** The simulator's true orbits as SP3-d, with each centre of mass 1.1 m above its antenna. */
export function sp3Text(orbits, fromMs, hours, { stepS = 900, timeSystem = 'GPS', behindS = 0 } = {}) {
  const stamp = (gpsMs) => {
    const [year, ...rest] = gpsCalendar(gpsMs - 1000 * behindS)
      .toISOString()
      .split(/[-T:Z]/, 6)
      .map(Number);
    const second = rest.pop().toFixed(8).padStart(12);
    return year + rest.map((part) => String(part).padStart(3)).join('') + second;
  };
  const lines = [`#dP${stamp(fromMs)}      96 ORBIT IGS20 FIT  SIM`, `%c M  cc ${timeSystem} ccc`, '%c cc cc ccc ccc'];
  for (let gpsS = fromMs / 1000; gpsS <= fromMs / 1000 + 3600 * hours; gpsS += stepS) {
    lines.push(`*  ${stamp(1000 * gpsS)}`);
    for (const orbit of orbits) {
      const ecefM = inertialPosition(orbit, gpsS, 0);
      const values = [...scale(ecefM, (1 + 1.1 / norm(ecefM)) / 1000), 1e6 * steadyClock(orbit, gpsS).biasS];
      lines.push(`P${orbit.satellite}${values.map((value) => value.toFixed(6).padStart(14)).join('')}`);
    }
  }
  return `${lines.join('\n')}\nEOF\n`;
}
