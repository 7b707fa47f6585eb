// With their integers out, two bands show the ionosphere itself, frame by frame, whatever the station does.
import { MS_PER_MINUTE } from '../../gnss/time.js';
import { ARC, type Bands, type Frame, phaseAt, STRIDE } from './frame.js';
import type { Ambiguity } from './integers.js';
import { ionosphereShape, type Levels, LOCAL, localShape, spreadAt } from './noise.js';

/** Each frame's level is that of the frames within this time of it. */
const REACH_MS: number = 15 * MS_PER_MINUTE;

/** The variance at the zenith round each frame; NaN where no two satellites are fixed on two bands. */
export function ionosphereLevels(
  frames: readonly Frame[],
  ambiguities: ReadonlyMap<number, Ambiguity>,
  bands: Bands,
  levels: Levels,
): number[] {
  const [squares, shapes] = [[0], [0]];
  for (const [at, { rows }] of frames.entries()) {
    let [squaresM2, shape] = [squares[at], shapes[at]];
    // Each satellite is set against the one before it that shares its clocks.
    const lasts = new Map<number, { delayM: number; shape: number; localM2: number }>();
    for (let row = 0, next = STRIDE; next < rows.length; row = next, next += STRIDE) {
      const spread = spreadAt(rows, row, bands);
      if (spread === undefined) continue;
      const [upper, lower] = [ambiguities.get(rows[row + ARC]), ambiguities.get(rows[next + ARC])];
      if (!upper?.fixed || !lower?.fixed) continue;
      const own = {
        delayM: (phaseAt(rows, row) - upper.valueM - phaseAt(rows, next) + lower.valueM) / spread,
        shape: ionosphereShape(rows, row),
        localM2: (levels[LOCAL] * (localShape(rows, row) + localShape(rows, next))) / (spread * spread),
      };
      const clocks = upper.group * 2 ** 16 + lower.group;
      const last = lasts.get(clocks);
      lasts.set(clocks, own);
      if (!last) continue;
      const weight = 1 / (own.localM2 + last.localM2);
      squaresM2 += weight * (own.delayM - last.delayM) ** 2 - 1;
      shape += weight * (own.shape + last.shape);
    }
    squares.push(squaresM2);
    shapes.push(shape);
  }
  let [from, to] = [0, 0];
  return frames.map(({ gpsMs }) => {
    while (frames[from].gpsMs < gpsMs - REACH_MS) from++;
    while (frames[to]?.gpsMs <= gpsMs + REACH_MS) to++;
    return Math.max(0, (squares[to] - squares[from]) / (shapes[to] - shapes[from]));
  });
}
