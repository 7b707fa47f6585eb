// Notices when a station's files, or the headers and messages inside one, speak of another antenna or another station.
import type { StationConfig } from '../../config/network.js';
import { norm, subtract } from '../../gnss/frames.js';
import type { StationDescription } from '../../gnss/observation.js';
import { formatGpsTime, type GpsMs } from '../../gnss/time.js';
import type { DatedFile } from './source-files.js';

/** Headers of one station differ by metres at most, even where the receiver writes its own code position there. */
const FAR_M: number = 300;
/** Under another name, this is far enough. */
const APART_M: number = 20;
/** A change of antenna height below this is rounding. */
const SAME_OFFSET_M: number = 0.0005;

function distanceM(one: Pick<StationDescription, 'markerEcefM'>, other: StationDescription): number {
  return one.markerEcefM && other.markerEcefM ? norm(subtract(one.markerEcefM, other.markerEcefM)) : 0;
}

/** `MLVL00FRA` and `mlvl` are one name. */
function isSameName(one: string, other: string): boolean {
  const [short, long] = [one, other].map((name) => name.toUpperCase()).sort((a, b) => a.length - b.length);
  return long.startsWith(short);
}

function isOtherStation(own: StationDescription, other: StationDescription): boolean {
  if (!own.name || !other.name) return distanceM(own, other) > FAR_M;
  return !isSameName(own.name, other.name) && distanceM(own, other) > APART_M;
}

/** What the earliest of the station's own files say. A file of another station may have strayed among them. */
export function describe(station: StationConfig, files: readonly DatedFile[]): StationDescription {
  const all = files.map(({ description }) => description).filter(({ markerEcefM }) => markerEcefM);
  const named = all.filter(({ name }) => name && isSameName(name, station.id));
  const placed = station.markerEcefM ? all.filter((each) => distanceM(station, each) < APART_M) : [];
  const [first, middle] = [all[0], all[all.length >> 1]];
  const alike = (one: StationDescription): number => all.filter((other) => !isOtherStation(one, other)).length;
  const typical = named[0] ?? placed[0] ?? (first && alike(middle) > alike(first) ? middle : first) ?? {};
  const own = files.map(({ description }) => description).filter((each) => !isOtherStation(typical, each));
  return Object.assign({}, ...own.reverse());
}

/** Follows the descriptions in a station's files, in order of time. */
export class IdentityWatch {
  private antenna: Pick<StationDescription, 'antennaOffsetEnuM' | 'antennaType'>;
  private renamed: boolean = false;

  constructor(
    private readonly id: string,
    private readonly own: StationDescription,
    private readonly warn: (message: string) => void,
  ) {
    this.antenna = own;
  }

  /** Whether the epochs that follow this description, from `gpsMs` on, are the station's own. */
  admits(heard: StationDescription, path: string, gpsMs: GpsMs): boolean {
    const { id, own, antenna, warn } = this;
    const from = `from ${formatGpsTime(gpsMs)} GPS on`;
    const apartM = distanceM(own, heard);
    const apart = apartM < 1000 ? `${Math.round(apartM)} m` : `${(apartM / 1000).toFixed(1)} km`;
    if (isOtherStation(own, heard)) {
      const name = heard.name ? `${heard.name}, ` : '';
      warn(`${path} holds another station ${from} (${name}${apart} from ${id}); those epochs are left out`);
      return false;
    }
    if (apartM > FAR_M) {
      warn(
        `${path} gives a position ${apart} from that in ${id}'s first file; if it is another station's, take it out of "files"`,
      );
    } else if (own.name && heard.name && !isSameName(own.name, heard.name) && !this.renamed) {
      this.renamed = true;
      warn(
        `${path} names the marker ${heard.name} ${from}, and not ${own.name}; if it is another station's, take it out of "files"`,
      );
    }
    const changes: string[] = [];
    const shiftM =
      heard.antennaOffsetEnuM &&
      antenna.antennaOffsetEnuM &&
      subtract(heard.antennaOffsetEnuM, antenna.antennaOffsetEnuM);
    if (shiftM && norm(shiftM) > SAME_OFFSET_M) {
      changes.push(`moved by ${shiftM.map((valueM) => Math.round(valueM * 1000)).join('/')} mm east/north/up`);
    }
    const [was, now] = [antenna.antennaType, heard.antennaType].map((type) =>
      type?.replace(/\s+NONE$/, '').replace(/\s+/g, ' '),
    );
    if (was && now && was !== now) changes.push(`${now} in place of ${was}`);
    if (changes.length > 0) {
      warn(
        `${path} gives ${id} another antenna or antenna height ${from} (${changes.join('; ')}); the first holds throughout, so take the step out under "events"`,
      );
    }
    this.antenna = {
      antennaOffsetEnuM: heard.antennaOffsetEnuM ?? antenna.antennaOffsetEnuM,
      antennaType: heard.antennaType ?? antenna.antennaType,
    };
    return true;
  }
}
