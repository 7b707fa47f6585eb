import type { Vector3 } from '../../gnss/frames.js';

/** The running mean and standard deviation of a series, by Welford's method. */
export class Spread {
  count: number = 0;
  mean: number = 0;
  min: number = Number.POSITIVE_INFINITY;
  max: number = Number.NEGATIVE_INFINITY;
  private squares: number = 0;

  add(value: number): void {
    const before = value - this.mean;
    this.mean += before / ++this.count;
    this.squares += before * (value - this.mean);
    if (value < this.min) this.min = value;
    if (value > this.max) this.max = value;
  }

  get sd(): number {
    return Math.sqrt(this.squares / Math.max(1, this.count - 1));
  }

  get rms(): number {
    return Math.sqrt(this.mean ** 2 + this.squares / this.count);
  }
}

/** A `Spread` for each of three components. */
export class Spread3 {
  private readonly axes: readonly [Spread, Spread, Spread] = [new Spread(), new Spread(), new Spread()];

  add(vector: Vector3): void {
    for (let axis = 0; axis < 3; axis++) this.axes[axis].add(vector[axis]);
  }

  get count(): number {
    return this.axes[0].count;
  }

  get mean(): Vector3 {
    return [this.axes[0].mean, this.axes[1].mean, this.axes[2].mean];
  }

  get sd(): Vector3 {
    return [this.axes[0].sd, this.axes[1].sd, this.axes[2].sd];
  }
}
