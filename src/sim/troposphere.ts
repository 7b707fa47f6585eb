import type { Vector3 } from '../gnss/frames.js';
import { type Key, mix, named, wander } from './random.js';
import { WaveField } from './waves.js';

/** The air over one station at one instant. */
export interface AirColumn {
  eastM: number;
  northM: number;
  dryZenithM: number;
  wetZenithM: number;
  turbulenceM: number;
}

/** Eddies are gathered in two layers, so that rays from one station part as they climb. */
const LAYER_HEIGHTS_M: readonly number[] = [600, 2200];

/** Hydrostatic air with a constant lapse rate, and water vapour that thins exponentially and blows past in eddies. */
export class Troposphere {
  private readonly key: Key;
  private readonly weather: number;
  private readonly layers: readonly WaveField[];
  private seaLevelHpa: number = 0;
  private seaLevelK: number = 0;
  private seaLevelWetM: number = 0;
  private wetScaleHeightM: number = 0;

  constructor(key: Key, weather: number) {
    this.key = key;
    this.weather = weather;
    this.layers = [
      new WaveField(named(key, 'low'), {
        count: 6,
        longestM: 40e3,
        shortestM: 0.8e3,
        slope: 0.5,
        speedMS: [2, 8],
        lifeS: 5400,
      }),
      new WaveField(named(key, 'high'), {
        count: 6,
        longestM: 150e3,
        shortestM: 3e3,
        slope: 0.4,
        speedMS: [4, 14],
        lifeS: 10_800,
      }),
    ];
  }

  moveTo(gpsS: number): void {
    const swing = (quantity: number, hours: number): number =>
      this.weather * wander(mix(this.key, quantity), gpsS / 3600 / hours);
    this.seaLevelHpa = 1013 + 8 * swing(0, 36);
    this.seaLevelK = 290 + 8 * this.weather + 5 * swing(1, 12);
    this.seaLevelWetM = 0.12 + 0.16 * this.weather + 0.06 * swing(2, 10);
    this.wetScaleHeightM = 2200 + 400 * swing(3, 8);
    for (const layer of this.layers) layer.moveTo(gpsS);
  }

  /** Over a point given east and north of the network's centre, and by its height. */
  column(eastM: number, northM: number, heightM: number): AirColumn {
    const pressureHpa = this.seaLevelHpa * (1 - (0.0065 * heightM) / this.seaLevelK) ** 5.2559;
    const thinning = Math.exp(-heightM / this.wetScaleHeightM);
    return {
      eastM,
      northM,
      dryZenithM: 0.00228 * pressureHpa,
      wetZenithM: this.seaLevelWetM * thinning,
      turbulenceM: 0.004 * this.weather * Math.sqrt(thinning),
    };
  }

  /** The eddies' share of the delay along a ray. */
  eddiesM(column: AirColumn, towardsEnu: Vector3): number {
    if (column.turbulenceM === 0) return 0;
    let sum = 0;
    for (let layer = 0; layer < this.layers.length; layer++) {
      const pathM = LAYER_HEIGHTS_M[layer] / towardsEnu[2];
      sum += this.layers[layer].at(column.eastM + pathM * towardsEnu[0], column.northM + pathM * towardsEnu[1]);
    }
    return (column.turbulenceM * sum) / towardsEnu[2];
  }
}

/** The delay of the layered air, by Chao's dry and wet mapping functions. */
export function layeredDelayM(column: AirColumn, sinElevation: number): number {
  const tanElevation = sinElevation / Math.sqrt(Math.max(1e-12, 1 - sinElevation * sinElevation));
  return (
    column.dryZenithM / (sinElevation + 0.00143 / (tanElevation + 0.0445)) +
    column.wetZenithM / (sinElevation + 0.00035 / (tanElevation + 0.017))
  );
}
