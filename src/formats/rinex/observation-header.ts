import { InputError } from '../../errors.js';
import { norm, type Vector3 } from '../../gnss/frames.js';
import type { StationDescription } from '../../gnss/observation.js';
import type { System } from '../../gnss/signals.js';
import {
  addSeconds,
  BEIDOU_LAG_S,
  fromCalendar,
  type GpsTime,
  gpsCalendar,
  toGpsMs,
  unixMsToGps,
} from '../../gnss/time.js';
import { readSatellite, SATELLITE_NAMES, SYSTEMS, within } from './fields.js';
import type { HeaderLine } from './header-line.js';
import { buildLayout, type Layout } from './layout.js';

export const MAX_TYPES: number = 255;

/** A file of one system keeps that system's time, unless it says otherwise. */
const OWN_TIME_SYSTEM: Readonly<Record<string, string>> = { R: 'GLO', C: 'BDT' };
const TIME_SYSTEMS: readonly string[] = ['GPS', 'GAL', 'QZS', 'IRN', 'GLO', 'UTC', 'BDT', 'BDS'];
const ALL_SYSTEMS: string = SYSTEMS.join('');

/** What an observation file's header says, as its event records change it along the way. */
export class ObservationHeader {
  readonly station: StationDescription = {};
  /** By system index; undefined for a system with no observation types. */
  layouts: (Layout | undefined)[] = [];
  /** The system of satellites written without a letter. */
  readonly blankSystem: number;
  /** By satellite index: bit 0 is set where L1 has RINEX 2's wavelength factor 2, and bit 1 where L2 has. */
  readonly halfWavelengths: Uint8Array = new Uint8Array(SATELLITE_NAMES.length);
  readonly glonassChannels: Map<number, number> = new Map();
  /** On the file's own time scale. */
  lastTime: GpsTime | undefined;
  private timeSystem: string;
  private readonly types: Map<string, { declared: number; names: string[] }> = new Map();
  private readonly factors: Map<string, number> = new Map();
  /** What a continuation line belongs to. */
  private continued: { systems: string; factor: number } = { systems: '', factor: 1 };

  constructor(
    readonly version: number,
    fileSystem: string,
  ) {
    this.blankSystem = Math.max(0, SYSTEMS.indexOf(fileSystem as System));
    this.timeSystem = OWN_TIME_SYSTEM[fileSystem] ?? 'GPS';
  }

  apply(line: HeaderLine): void {
    const { label } = line;
    if (label === '# / TYPES OF OBSERV' || label === 'SYS / # / OBS TYPES') this.readTypes(line);
    else if (label === 'SYS / SCALE FACTOR' || label === 'OBS SCALE FACTOR') this.readScaleFactor(line);
    else if (label === 'WAVELENGTH FACT L1/2') this.readWavelengthFactors(line);
    else if (label === 'TIME OF FIRST OBS') this.readTimeSystem(line);
    else if (label === 'TIME OF LAST OBS') this.readLastTime(line);
    else if (label === 'GLONASS SLOT / FRQ #') this.readChannels(line);
    else this.describe(line);
  }

  /** Call after the header, and after each event record that may have changed it. */
  settle(): void {
    if (this.types.size === 0) {
      throw new InputError('the header lists no observation types. Restore its "# / TYPES OF OBSERV" lines.');
    }
    this.layouts = SYSTEMS.map((system) => {
      const types = this.types.get(system) ?? this.types.get(ALL_SYSTEMS);
      if (types && types.names.length !== types.declared) {
        throw new InputError(
          `the header announces ${types.declared} observation types but names ${types.names.length}. Mend that list.`,
        );
      }
      return types && buildLayout(types.names, system, this.version, this.factors);
    });
  }

  /** Galileo, QZSS and NavIC time are steered to GPS time; RINEX's GLONASS time is UTC. */
  toGpsTime(time: GpsTime): GpsTime {
    if (this.timeSystem[0] === 'B') return addSeconds(time, BEIDOU_LAG_S);
    if (this.timeSystem !== 'GLO' && this.timeSystem !== 'UTC') return time;
    const writtenMs = toGpsMs(time);
    return addSeconds(time, (unixMsToGps(gpsCalendar(writtenMs).getTime()) - writtenMs) / 1000);
  }

  private describe(line: HeaderLine): void {
    const { station } = this;
    const { label } = line;
    if (label === 'MARKER NAME' && line.text(0, 60)) station.name = line.text(0, 60);
    else if (label === 'REC # / TYPE / VERS' && line.text(20, 20)) station.receiverType = line.text(20, 20);
    else if (label === 'ANT # / TYPE' && line.text(20, 20)) station.antennaType = line.text(20, 20);
    else if (label === 'APPROX POSITION XYZ') {
      const [x, y, z] = line.numbers();
      const position: Vector3 = [x, y, z];
      // Zeros, and anything else that is not on the ground, mean that the writer did not know.
      if (norm(position) > 6.3e6 && norm(position) < 6.4e6) station.markerEcefM = position;
    } else if (label === 'ANTENNA: DELTA H/E/N') {
      const [up = 0, east = 0, north = 0] = line.numbers();
      if (!Number.isFinite(up + east + north)) {
        throw new InputError(`the antenna offset "${line.text(0, 60)}" is not three numbers. Write them in metres.`);
      }
      station.antennaOffsetEnuM = [east, north, up];
    }
  }

  private readTypes(line: HeaderLine): void {
    const lettered = line.label[0] === 'S';
    const count = lettered ? line.text(1, 5) : line.text(0, 6);
    if (count) {
      if (!within(Number(count), 0, MAX_TYPES)) {
        throw new InputError(`"${count}" is no count of observation types up to the limit of ${MAX_TYPES}. Mend it.`);
      }
      this.continued.systems = lettered ? line.text(0, 1).toUpperCase() : ALL_SYSTEMS;
      this.types.set(this.continued.systems, { declared: Number(count), names: [] });
    }
    this.types.get(this.continued.systems)?.names.push(...line.words(6).map((type) => type.toUpperCase()));
  }

  private readScaleFactor(line: HeaderLine): void {
    const lettered = line.label[0] === 'S';
    const factor = lettered ? line.text(1, 5) : line.text(0, 6);
    const types = line.words(lettered ? 10 : 12);
    if (factor) this.continued = { systems: lettered ? line.text(0, 1) : ALL_SYSTEMS, factor: Number(factor) };
    if (!(this.continued.factor >= 1)) throw new InputError(`"${factor}" is no scale factor. Use 1, 10, 100 or 1000.`);
    for (const system of this.continued.systems) {
      for (const type of types.length > 0 ? types : ['']) this.factors.set(system + type, this.continued.factor);
    }
  }

  /** They concern GPS alone. A line with no satellites sets the default. */
  private readWavelengthFactors(line: HeaderLine): void {
    const bits = (line.text(0, 6) === '2' ? 1 : 0) | (line.text(6, 6) === '2' ? 2 : 0);
    const count = Math.min(7, Number(line.text(12, 6)));
    if (!count) this.halfWavelengths.fill(bits, 0, 100);
    for (let index = 0; index < count; index++) {
      const satellite = satelliteIn(line, 21 + 6 * index);
      if (satellite >= 0 && satellite < 100) this.halfWavelengths[satellite] = bits;
    }
  }

  private readTimeSystem(line: HeaderLine): void {
    const name = line.words()[6]?.toUpperCase() ?? this.timeSystem;
    if (!TIME_SYSTEMS.includes(name)) {
      throw new InputError(`the time system "${name}" is unknown. It should be one of ${TIME_SYSTEMS.join(', ')}.`);
    }
    this.timeSystem = name;
  }

  private readLastTime(line: HeaderLine): void {
    const [year, month, day, hour, minute, second] = line.numbers();
    const time = fromCalendar(year, month, day, hour, minute, second);
    if (within(year, 1980, 2200) && within(time.week, 0, 12_000)) this.lastTime = time;
  }

  private readChannels(line: HeaderLine): void {
    for (let column = 4; column < 60; column += 7) {
      const satellite = satelliteIn(line, column);
      const channel = Number(line.text(column + 3, 3));
      if (satellite >= 0 && within(channel, -7, 13)) this.glonassChannels.set(satellite, channel);
    }
  }
}

function satelliteIn(line: HeaderLine, column: number): number {
  return readSatellite(Buffer.from(line.text(column, 3).padStart(3), 'latin1'), 0, 3, 0);
}
