// Finds the positions that the configuration leaves out, from the first hours of data and with the ordinary engine.
import { add, displaced, norm, subtract, type Vector3 } from '../gnss/frames.js';
import type { Navigation } from '../gnss/navigation.js';
import type { NetworkEpoch } from '../gnss/observation.js';
import { type GpsMs, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import { medianOf } from './algebra/statistics.js';
import { Engine } from './engine.js';
import type { Network, SolverOptions, Station, SurveyedPosition } from './network.js';
import { pointPosition } from './reduction/point.js';
import { Thinner } from './reduction/thinning.js';
import type { Solution } from './results.js';
import { type Offset, startOf } from './survey-start.js';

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
  /** Of the stations whose survey has no fixed integers. */
  warnings: string[];
}

const SURVEY_MS: number = 3 * MS_PER_HOUR;
/** A guess further than this from the codes' own position is no guess. */
const CODE_ERROR_M: number = 30;
const CODE_SD_M: number = 3;
/** An inner station is expected to move, and a shorter survey costs it little. */
const INNER_SIGMAS: number = 2;
/** A fiducial's survey needs all the time that it can get, so only a plain step cuts it short, and not to less than this. */
const FIDUCIAL_SIGMAS: number = 3.5;
const SHORTEST_FIDUCIAL_SURVEY_MS: number = 10 * MS_PER_MINUTE;
/** A base that is this far from its true place bends a 40 km baseline by a millimetre. */
const FRAME_ERROR_M: number = 0.5;

type Found = Map<string, SurveyedPosition>;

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
    const fiducials = open.filter(({ role }) => role === 'fiducial');
    if (held) {
      const others = fiducials.filter((station) => station !== held);
      const base = witnessed.find((station) => others.includes(station));
      if (held.role === 'inner' && base) this.surveyFrame(held, base, others, found);
      else this.surveyFiducials(held, others, found);
      const inner = open.filter((station) => station.role === 'inner' && station !== held);
      const frame = placed.filter((station) => station === held || station.role === 'fiducial');
      // A moving reference would carry the others with it, so they are measured from the fiducials where there are any.
      const from = held.role === 'inner' && base && found.get(base.id)?.method === 'fixed' ? base : held;
      const stations = [...frame.map((station) => refined(station, found)), ...inner];
      const offsets = inner.length > 0 ? this.starts({ reference: from.id, stations }, INNER_SIGMAS) : undefined;
      for (const { id } of inner) refine(found, id, offsets?.get(id));
    }
    return {
      network: { reference, stations: placed.map((station) => refined(station, found)) },
      surveyed: [...found.values()],
      missing: drafts.filter(({ id }) => !placed.some((station) => station.id === id)).map(({ id }) => id),
      warnings: open.flatMap((station) => (station === held ? [] : unfixedWarning(station, found))),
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

  /**
   * Where the held station is an inner one, which may move: the fiducials are surveyed among themselves, and then
   * shifted together so that its series starts at its position.
   */
  private surveyFrame(held: Station, base: Station, fiducials: readonly Station[], found: Found): void {
    const now = (station: Station): Station => refined(station, found);
    for (let round = 0; round < 2; round++) {
      const others = fiducials
        .filter((station) => station !== base)
        .map((station) => ({ ...now(station), survey: undefined }));
      this.surveyFiducials(now(base), others, found);
      const stations = [...fiducials.map(now), { ...held, survey: undefined }];
      const offset = this.starts({ reference: base.id, stations }, INNER_SIGMAS).get(held.id);
      if (!offset || offset.sdM > CODE_SD_M) return;
      const shiftM = subtract(held.markerEcefM, displaced(held.markerEcefM, offset.enuM));
      for (const { id } of fiducials) {
        const own = found.get(id) as SurveyedPosition;
        if (id !== base.id && own.method === 'code') continue;
        found.set(id, {
          ...own,
          markerEcefM: add(own.markerEcefM, shiftM),
          sdM: Math.hypot(id === base.id ? 0 : own.sdM, offset.sdM),
          method: offset.fixed && (id === base.id || own.method === 'fixed') ? 'fixed' : 'float',
        });
      }
      if (norm(shiftM) < FRAME_ERROR_M) return;
    }
  }

  /** They are taken to stand still, so the data end where one of them, or the held station, is seen to step. */
  private surveyFiducials(held: Station, fiducials: readonly Station[], found: Found): void {
    if (fiducials.length === 0) return;
    const base: Station = { ...held, role: 'fiducial' };
    const roving = fiducials.map((station): Station => ({ ...station, role: 'inner', bands: 'all' }));
    const starts = [...this.starts({ reference: held.id, stations: [base, ...roving] }, FIDUCIAL_SIGMAS).values()];
    const endMs = Math.min(
      ...starts.map(({ gpsMs, movedMs = Infinity }) =>
        movedMs - gpsMs < SHORTEST_FIDUCIAL_SURVEY_MS ? Infinity : movedMs,
      ),
    );
    const network = { reference: held.id, stations: [base, ...fiducials] };
    const engine = new Engine(network, this.navigation, { ...this.options, corrections: true });
    const early = new Map<string, Offset>();
    const offsetOf = (id: string): Offset | undefined => {
      const offset = engine.fiducialOffset(id);
      return offset && { ...offset, gpsMs: this.firstMs.get(id) ?? this.lastMs };
    };
    for (const epoch of this.epochs) {
      for (const { id } of epoch.gpsMs === endMs ? fiducials : []) {
        const offset = offsetOf(id);
        if (offset?.fixed) early.set(id, offset);
      }
      engine.solve(epoch);
    }
    for (const { id, markerEcefM } of fiducials) refine(found, id, early.get(id) ?? offsetOf(id), markerEcefM);
  }

  /** Where each inner station's series starts. */
  private starts(network: Network, sigmas: number): Map<string, Offset> {
    const engine = new Engine(network, this.navigation, { ...this.options, multipath: false, innerCorrections: false });
    const series = new Map(network.stations.map(({ id }): [string, Solution[]] => [id, []]));
    for (const epoch of this.epochs) {
      for (const solution of engine.solve(epoch).solutions) series.get(solution.station)?.push(solution);
    }
    const offsets = new Map<string, Offset>();
    for (const [id, solutions] of series) {
      const offset = startOf(solutions, sigmas);
      if (offset) offsets.set(id, offset);
    }
    return offsets;
  }
}

function refined(station: Station, found: Found): Station {
  const position = found.get(station.id);
  if (!position) return station;
  const { markerEcefM, sdM, gpsMs, method } = position;
  return { ...station, markerEcefM, survey: method === 'code' ? undefined : { sdM, gpsMs } };
}

/** The offset counts from `fromEcefM`, which is by default the position found so far. */
function refine(
  found: Found,
  station: string,
  offset: Offset | undefined,
  fromEcefM = found.get(station)?.markerEcefM,
): void {
  if (!fromEcefM || !offset || offset.sdM > CODE_SD_M) return;
  const { enuM, sdM, fixed, gpsMs } = offset;
  found.set(station, {
    station,
    markerEcefM: displaced(fromEcefM, enuM),
    sdM,
    gpsMs,
    method: fixed ? 'fixed' : 'float',
  });
}

function unfixedWarning({ id, role }: Station, found: Found): string[] {
  const { method, sdM } = found.get(id) as SurveyedPosition;
  if (method === 'fixed') return [];
  const cause = method === 'code' ? 'found no usable phases in common with the other stations' : 'fixed no integers';
  const cost = role === 'fiducial' ? 'its corrections may be poor' : 'its displacements may start that far from zero';
  return [
    `the survey of ${id} ${cause}, so its position is good only to ${sdM.toFixed(2)} m and ${cost}; give its position, or more hours of data`,
  ];
}
