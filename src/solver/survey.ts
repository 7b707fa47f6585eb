// Finds the positions that the configuration leaves out, from the first hours of data and with the ordinary engine.
import { displaced, norm, subtract, type Vector3 } from '../gnss/frames.js';
import type { Navigation } from '../gnss/navigation.js';
import type { NetworkEpoch } from '../gnss/observation.js';
import { type GpsMs, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import { median, medianOf } from './algebra/statistics.js';
import { Engine } from './engine.js';
import type { Network, SolverOptions, Station, SurveyedPosition } from './network.js';
import { pointPosition } from './reduction/point.js';
import { Thinner } from './reduction/thinning.js';
import type { Solution } from './results.js';

export interface DraftStation extends Omit<Station, 'markerEcefM'> {
  markerEcefM?: Vector3;
  /** From a file's header or the receiver. */
  guessEcefM?: Vector3;
}

export interface DraftNetwork {
  reference: string;
  stations: readonly DraftStation[];
}

export interface SurveyResult {
  /** The stations that have a position, given or found. */
  network: Network;
  surveyed: SurveyedPosition[];
  /** Those with too little data for any position. */
  missing: string[];
}

const SURVEY_MS: number = 3 * MS_PER_HOUR;
/** A guess further than this from the codes' own position is no guess. */
const CODE_ERROR_M: number = 30;
const CODE_SD_M: number = 3;

export class Survey {
  private readonly epochs: NetworkEpoch[] = [];
  private readonly thinner: Thinner = new Thinner();
  private readonly firstMs: Map<string, GpsMs> = new Map();
  private readonly unknown: readonly DraftStation[];
  private lastMs: GpsMs = -Infinity;

  constructor(
    private readonly draft: DraftNetwork,
    private readonly navigation: Navigation,
    private readonly options: SolverOptions = {},
  ) {
    this.unknown = draft.stations.filter(({ markerEcefM }) => !markerEcefM);
  }

  /** Whether more data would be left unused. */
  get complete(): boolean {
    return this.unknown.every(({ id }) => this.isDone(id));
  }

  private isDone(id: string): boolean {
    return this.lastMs - (this.firstMs.get(id) ?? Infinity) >= SURVEY_MS;
  }

  /** Keeps an epoch a minute (more often at first) while a station to be surveyed has a partner. */
  add(epoch: NetworkEpoch): void {
    const { gpsMs, stations } = epoch;
    const { reference } = this.draft;
    const wanted = stations.size > 1 ? this.unknown.filter(({ id }) => stations.has(id) && !this.isDone(id)) : [];
    this.lastMs = gpsMs;
    const sinceMs = gpsMs - (this.epochs.at(-1)?.gpsMs ?? -Infinity);
    const dueMs = !stations.has(reference) ? 2 * MS_PER_MINUTE : this.epochs.length < 60 ? 5000 : MS_PER_MINUTE;
    const thinned = this.thinner.pass(epoch, wanted.length > 0 && sinceMs >= dueMs);
    if (!thinned) return;
    for (const { id } of wanted) if (!this.firstMs.has(id)) this.firstMs.set(id, gpsMs);
    this.epochs.push(thinned);
  }

  /** The fiducials first, from the station that is held; then the inner stations, with their corrections. */
  finish(): SurveyResult {
    const { reference, stations: drafts } = this.draft;
    const placed = drafts.flatMap((draft) => this.firstGuess(draft) ?? []);
    const isKnown = ({ id }: Station): boolean => !this.unknown.some((draft) => draft.id === id);
    const rank = (station: Station): number =>
      (isKnown(station) ? 0 : 4) + (station.id === reference ? 0 : 2) + (station.role === 'fiducial' ? 0 : 1);
    const witnessed = placed.filter(({ id }) => this.epochs.some(({ stations }) => stations.has(id)));
    const [held] = witnessed.sort((a, b) => rank(a) - rank(b));
    const found = new Map<string, SurveyedPosition>();
    const open = placed.filter((station) => !isKnown(station));
    for (const { id, markerEcefM } of open) {
      found.set(id, {
        station: id,
        markerEcefM,
        sdM: CODE_SD_M,
        gpsMs: this.firstMs.get(id) ?? this.lastMs,
        method: 'code',
      });
    }
    const refined = (station: Station): Station => {
      const position = found.get(station.id);
      if (!position) return station;
      const { markerEcefM, sdM, gpsMs, method } = position;
      return { ...station, markerEcefM, survey: method === 'code' ? undefined : { sdM, gpsMs } };
    };
    if (held) {
      const fiducials = open.filter((station) => station.role === 'fiducial' && station !== held);
      if (fiducials.length > 0) this.surveyFiducials(held, fiducials, found);
      const inner = open.filter((station) => station.role === 'inner' && station !== held);
      const frame = placed.filter((station) => station === held || station.role === 'fiducial').map(refined);
      if (inner.length > 0) this.surveyInner({ reference: held.id, stations: [...frame, ...inner] }, found);
    }
    return {
      network: { reference, stations: placed.map(refined) },
      surveyed: [...found.values()],
      missing: drafts.filter(({ id }) => !placed.some((station) => station.id === id)).map(({ id }) => id),
    };
  }

  private firstGuess({ guessEcefM, markerEcefM, ...station }: DraftStation): Station | undefined {
    if (markerEcefM) return { ...station, markerEcefM };
    const epochs = this.epochs.flatMap(({ stations }) => stations.get(station.id) ?? []);
    const every = Math.ceil(epochs.length / (guessEcefM ? 5 : 25));
    const points = epochs.flatMap((epoch, at) => (at % every === 0 ? [pointPosition(epoch, this.navigation)] : []));
    const known = points.filter((point) => point !== undefined);
    if (known.length === 0) return undefined;
    const [east, north, up] = station.antennaOffsetEnuM;
    const codeEcefM = displaced(medianOf(known), [-east, -north, -up]);
    const agrees = guessEcefM && norm(subtract(guessEcefM, codeEcefM)) < CODE_ERROR_M;
    return { ...station, markerEcefM: agrees ? guessEcefM : codeEcefM };
  }

  private surveyFiducials(held: Station, fiducials: readonly Station[], found: Map<string, SurveyedPosition>): void {
    const stations: Station[] = [{ ...held, role: 'fiducial' }, ...fiducials];
    const engine = new Engine({ reference: held.id, stations }, this.navigation, {
      ...this.options,
      corrections: true,
    });
    for (const epoch of this.epochs) engine.solve(epoch);
    for (const { id } of fiducials) {
      const offset = engine.fiducialOffset(id);
      if (offset) refine(found, id, { ...offset, gpsMs: this.firstMs.get(id) ?? this.lastMs });
    }
  }

  private surveyInner(network: Network, found: Map<string, SurveyedPosition>): void {
    const engine = new Engine(network, this.navigation, { ...this.options, multipath: false, innerCorrections: false });
    const series = new Map(network.stations.map(({ id }): [string, Solution[]] => [id, []]));
    for (const epoch of this.epochs)
      for (const solution of engine.solve(epoch).solutions) series.get(solution.station)?.push(solution);
    for (const [id, solutions] of series) {
      const offset = startOf(solutions);
      if (offset) refine(found, id, offset);
    }
  }
}

interface Offset {
  enuM: Vector3;
  sdM: number;
  fixed: boolean;
  gpsMs: GpsMs;
}

function refine(found: Map<string, SurveyedPosition>, station: string, { enuM, sdM, fixed, gpsMs }: Offset): void {
  const guess = found.get(station);
  if (!guess || sdM > CODE_SD_M) return;
  found.set(station, {
    station,
    markerEcefM: displaced(guess.markerEcefM, enuM),
    sdM,
    gpsMs,
    method: fixed ? 'fixed' : 'float',
  });
}

/** Where a series starts: the median of as many of its first fixed positions as stand still together. */
function startOf(solutions: readonly Solution[]): Offset | undefined {
  const points = solutions.flatMap(({ position, status, gpsMs }) => {
    if (!position) return [];
    const [east, north, up] = position.covarianceM2;
    return [{ enuM: position.enuM, sdM: Math.sqrt(east + north + up), fixed: status === 'fixed', gpsMs }];
  });
  let still = points.filter(({ fixed }) => fixed);
  if (still.length === 0) return points.sort((a, b) => a.sdM - b.sdM)[0];
  const centre = (some: readonly Offset[]): Vector3 => medianOf(some.map(({ enuM }) => enuM));
  const sdM = median(still.map((point) => point.sdM));
  for (let third = still.length / 3; third >= 3; third = still.length / 3) {
    if (norm(subtract(centre(still.slice(0, third)), centre(still.slice(-third)))) < 2 * sdM) break;
    still = still.slice(0, still.length / 2);
  }
  return { enuM: centre(still), sdM: sdM / 2, fixed: true, gpsMs: still[0].gpsMs };
}
