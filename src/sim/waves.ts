import { cosTurns, type Key, mix, uniform, wander } from './random.js';

export interface Spectrum {
  count: number;
  longestM: number;
  shortestM: number;
  /** Amplitude grows as wavelength to this power: 1/3 is Kolmogorov's law for a thin layer, 5/6 for a thick one. */
  slope: number;
  /** The range of the waves' speeds, each along its own direction. */
  speedMS: readonly [number, number];
  /** Each wave swells and fades over this time. */
  lifeS: number;
}

/** A moving random field over a plane: waves of every size in a band, in all directions. The longest has amplitude 1. */
export class WaveField {
  private readonly spectrum: Spectrum;
  private readonly key: Key;
  /** Four to a wave: turns a metre east, turns a metre north, phase in turns, amplitude. */
  private readonly waves: Float64Array;
  private readonly steady: readonly { hertz: number; amplitude: number }[];

  constructor(key: Key, spectrum: Spectrum) {
    const { count, longestM, shortestM, slope, speedMS } = spectrum;
    this.spectrum = spectrum;
    this.key = key;
    this.waves = new Float64Array(4 * count);
    this.steady = Array.from({ length: count }, (_, index) => {
      const lengthM = longestM * (shortestM / longestM) ** (index / (count - 1));
      // Steps of the golden angle leave no direction out, whatever the seed.
      const headingRad = uniform(key, -1, 0, 2 * Math.PI) + 2.399963 * index;
      this.waves.set([Math.sin(headingRad) / lengthM, Math.cos(headingRad) / lengthM], 4 * index);
      return { hertz: uniform(~key, index, ...speedMS) / lengthM, amplitude: (lengthM / longestM) ** slope };
    });
  }

  moveTo(gpsS: number): void {
    const age = gpsS / this.spectrum.lifeS;
    this.steady.forEach(({ hertz, amplitude }, index) => {
      const key = mix(this.key, index);
      this.waves[4 * index + 2] = ((-hertz * gpsS) % 1) + 0.5 * wander(~key, age + 0.37 * index);
      this.waves[4 * index + 3] = amplitude * (1 + 0.7 * wander(key, age + 0.61 * index));
    });
  }

  at(eastM: number, northM: number): number {
    const { waves } = this;
    let sum = 0;
    for (let index = 0; index < waves.length; index += 4) {
      sum += waves[index + 3] * cosTurns(waves[index] * eastM + waves[index + 1] * northM + waves[index + 2]);
    }
    return sum;
  }
}
