import { SPEED_OF_LIGHT_M_S } from '../../gnss/constants.js';
import { HeldSlips } from '../../gnss/held-slips.js';
import type { Epoch, Signal } from '../../gnss/observation.js';
import { carrierHz, systemOf } from '../../gnss/signals.js';
import { fromGpsMs, type GpsMs, nominalMs, secondsBetween } from '../../gnss/time.js';

/**
 * The epoch as a receiver with its clock set to the round time would have given it. Tag, code and phase all hold the
 * clock's error, so moving them together changes no geometry and needs no Doppler (RINEX 3.04, section 3.4).
 */
export function onRoundEpoch(epoch: Epoch): Epoch {
  const time = fromGpsMs(nominalMs(epoch.time));
  const shiftS = secondsBetween(time, epoch.time);
  if (shiftS === 0) return epoch;
  const signals = epoch.signals.map((signal): Signal => {
    const { satellite, code, rangeM, phaseCycles, glonassChannel } = signal;
    const known = satellite[0] !== 'R' || glonassChannel !== undefined;
    const hz = known ? carrierHz(systemOf(satellite), code, glonassChannel) : undefined;
    return {
      ...signal,
      rangeM: rangeM === undefined ? undefined : rangeM + shiftS * SPEED_OF_LIGHT_M_S,
      phaseCycles: phaseCycles === undefined || hz === undefined ? undefined : phaseCycles + shiftS * hz,
    };
  });
  return { time, signals };
}

/** Keeps epochs in rising time, and only those on a multiple of the interval. Slips in the others are carried on. */
export class Thinner {
  private readonly slips: HeldSlips = new HeldSlips();
  private lastMs: GpsMs = Number.NEGATIVE_INFINITY;

  constructor(private readonly intervalMs: number = 1) {}

  take(epoch: Epoch): Epoch | undefined {
    const gpsMs = nominalMs(epoch.time);
    if (gpsMs <= this.lastMs) return undefined;
    this.lastMs = gpsMs;
    if (gpsMs % this.intervalMs === 0) return { ...epoch, signals: this.slips.mark(epoch.signals) };
    this.slips.hold(epoch.signals);
    return undefined;
  }
}
