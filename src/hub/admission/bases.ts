// Every inner station's results count from the bases, so a base that is no longer where it was would be reported as a
// movement of them all. This keeps what is known of each station's antenna, from its stream and from its ranges.
import { norm, subtract, type Vector3 } from '../../gnss/frames.js';
import type { StationDescription } from '../../gnss/observation.js';
import type { ChangedBase } from '../store/facts.js';
import type { Store } from '../store/store.js';

/** RTCM gives positions to 0.1 mm, and a new realisation of a frame moves them by millimetres. */
const SAME_PLACE_M: number = 0.01;
/** A change of antenna height below this is rounding. */
const SAME_OFFSET_M: number = 0.0005;

export function formatDistance(distanceM: number): string {
  if (distanceM >= 2000) return `${Math.round(distanceM / 1000)} km`;
  return `${distanceM.toFixed(distanceM < 10 ? 2 : 0)} m`;
}

/** How a stream's description differs from an earlier one, in words; undefined if it does not. */
export function changeBetween(known: StationDescription, heard: StationDescription): string | undefined {
  const apartM = (a?: Vector3, b?: Vector3): number => (a && b ? norm(subtract(a, b)) : 0);
  const movedM = apartM(known.markerEcefM, heard.markerEcefM);
  const raisedM = apartM(known.antennaOffsetEnuM, heard.antennaOffsetEnuM);
  if (movedM > SAME_PLACE_M) return `now states a position ${formatDistance(movedM)} from its first`;
  if (raisedM > SAME_OFFSET_M) return `now states an antenna height that differs by ${formatDistance(raisedM)}`;
  const isSwapped = known.antennaType && heard.antennaType && known.antennaType !== heard.antennaType;
  return isSwapped ? 'now states another antenna' : undefined;
}

export class Bases {
  private readonly changed: Map<string, ChangedBase>;
  private readonly confirmed: Map<string, Vector3>;

  constructor(private readonly store: Store) {
    this.changed = new Map(store.fact('changedBases'));
    this.confirmed = new Map(store.fact('confirmedBases'));
  }

  /** Why a base's epochs are being set aside, if they are. */
  changeOf(station: string): string | undefined {
    const changed = this.changed.get(station);
    return changed?.accepted ? undefined : changed?.change;
  }

  /** Takes what a base's stream says now. Returns whether it agrees with the `first`, or with what an operator accepted. */
  describe(station: string, first: StationDescription, heard: StationDescription): boolean {
    const before = this.changed.get(station);
    const change = changeBetween(before?.standard ?? first, heard);
    if (change === this.changeOf(station)) return change === undefined;
    const standard = before?.standard;
    if (change) this.changed.set(station, { description: heard, change, standard });
    else if (before && standard) this.changed.set(station, { ...before, accepted: true });
    else this.changed.delete(station);
    this.save();
    return change === undefined;
  }

  /** An operator has decided that the base is right as it is now. */
  accept(station: string): void {
    const changed = this.changed.get(station);
    if (!this.changeOf(station) && !this.confirmed.has(station)) return;
    if (changed && !changed.accepted)
      this.changed.set(station, { ...changed, accepted: true, standard: changed.description });
    this.confirmed.delete(station);
    this.save();
  }

  /** A base's ranges fit its position. */
  confirm(station: string, markerEcefM: Vector3): void {
    if (this.wasAt(station, markerEcefM)) return;
    this.confirmed.set(station, markerEcefM);
    this.save();
  }

  /** If its ranges never fitted this position, it is the position that is wrong, and the solver says so. */
  wasAt(station: string, markerEcefM: Vector3): boolean {
    const ecefM = this.confirmed.get(station);
    return ecefM !== undefined && norm(subtract(ecefM, markerEcefM)) < SAME_PLACE_M;
  }

  private save(): void {
    this.store.setFact('changedBases', [...this.changed]);
    this.store.setFact('confirmedBases', [...this.confirmed]);
  }
}
