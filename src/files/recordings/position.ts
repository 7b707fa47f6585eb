import type { Vector3 } from '../../gnss/frames.js';
import type { Navigation } from '../../gnss/navigation.js';
import type { Epoch } from '../../gnss/observation.js';
import { pointPosition } from '../../solver/reduction/point.js';

const MOST_SAMPLES: number = 32;

/** Where a recording was made, to some metres. It keeps a few epochs spread evenly over any length of data. */
export class PositionGuess {
  samples: Epoch[] = [];
  private seen: number = 0;
  private stride: number = 1;

  add(epoch: Epoch): void {
    if (this.seen++ % this.stride !== 0) return;
    if (this.samples.push(epoch) <= MOST_SAMPLES) return;
    this.samples = this.samples.filter((_, index) => index % 2 === 0);
    this.stride *= 2;
  }

  /** The median of the samples' code positions; undefined if the ephemerides serve none of them. */
  positionEcefM(navigation: Navigation): Vector3 | undefined {
    const positions = this.samples.map((epoch) => pointPosition(epoch, navigation)).filter((position) => !!position);
    if (positions.length === 0) return undefined;
    const median = (axis: number): number =>
      positions.map((position) => position[axis]).sort((a, b) => a - b)[positions.length >> 1];
    return [median(0), median(1), median(2)];
  }
}
