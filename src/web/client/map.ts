import { html, type Markup, millimetres, roundStep, tenths } from './markup.js';

export interface MapStation {
  id: string;
  label?: string;
  role: 'fiducial' | 'inner';
  latitudeDeg: number;
  longitudeDeg: number;
  /** The class that gives its colour. */
  tone: string;
  displacement?: {
    eastM: number;
    northM: number;
    upM: number;
    sdEastM: number;
    sdNorthM: number;
    correlationEastNorth: number;
  };
}

export interface MapOptions {
  chosen?: string;
  /** Fills the map with the inner stations, and leaves out fiducials that lie beyond. */
  isOfSite?: boolean;
  /** `corners`: the latitude and longitude of its top left, top right and bottom left. */
  picture?: { href: string; corners: readonly Point[] };
}

type Point = readonly [x: number, y: number];

const SIZE: number = 420;
const MARGIN: number = 48;
const FOOT: number = 34;
const METRES_PER_DEGREE: number = 111_200;
const LONGEST_ARROW: number = 70;
/** Arrows are never scaled up beyond this, so that noise does not look like a slide. */
const LEAST_REACH_M: number = 0.03;
/** √χ² for 95 % in two dimensions. */
const ELLIPSE_SIGMAS: number = 2.448;
const MOST_NAMED: number = 25;

/** North up, to scale, whole across the date line. `framed` are the latitudes and longitudes that must be in view. */
function projection(framed: readonly Point[]): { project(place: Point): Point; pixelsPerM: number } {
  const [[originLatitudeDeg, originLongitudeDeg]] = framed;
  const shrink = Math.cos((originLatitudeDeg * Math.PI) / 180);
  const metres = ([latitudeDeg, longitudeDeg]: Point): Point => [
    (((longitudeDeg - originLongitudeDeg + 540) % 360) - 180) * shrink * METRES_PER_DEGREE,
    (originLatitudeDeg - latitudeDeg) * METRES_PER_DEGREE,
  ];
  const [low, high] = [Math.min, Math.max].map((pick) =>
    [0, 1].map((axis) => pick(...framed.map((each) => metres(each)[axis]))),
  );
  const pixelsPerM = (SIZE - 2 * MARGIN) / Math.max(high[0] - low[0], high[1] - low[1], 1);
  const pixel = (place: Point, axis: number): number =>
    tenths(SIZE / 2 + (metres(place)[axis] - (low[axis] + high[axis]) / 2) * pixelsPerM);
  return { project: (place) => [pixel(place, 0), pixel(place, 1)], pixelsPerM };
}

function placeOf({ latitudeDeg, longitudeDeg }: MapStation): Point {
  return [latitudeDeg, longitudeDeg];
}

/** The picture is a unit square, stretched onto its corners. */
function pictureMark(href: string, [[x, y], right, below]: readonly Point[]): Markup {
  const matrix = [right[0] - x, right[1] - y, below[0] - x, below[1] - y, x, y].map(tenths);
  return html`<image href="${href}" width="1" height="1" preserveAspectRatio="none" transform="matrix(${matrix.join(' ')})"/>`;
}

/** The convex hull, by Andrew's monotone chain. */
function hull(points: readonly Point[]): Point[] {
  const sorted = [...points].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const turnsBack = ([a, b]: Point[], c: Point): boolean =>
    (b[0] - a[0]) * (c[1] - a[1]) <= (b[1] - a[1]) * (c[0] - a[0]);
  return [sorted, [...sorted].reverse()].flatMap((side) => {
    const chain: Point[] = [];
    for (const point of side) {
      while (chain.length >= 2 && turnsBack(chain.slice(-2), point)) chain.pop();
      chain.push(point);
    }
    return chain.slice(0, -1);
  });
}

function arrow(x: number, y: number): Markup {
  const length = tenths(Math.hypot(x, y));
  const head = Math.min(7, length / 2);
  const path = `M0 0H${length}m${-head} ${-head / 2}l${head} ${head / 2}l${-head} ${head / 2}`;
  return html`<path class="arrow" d="${path}" transform="rotate(${tenths((Math.atan2(y, x) * 180) / Math.PI)})"/>`;
}

/** The arrow, and at its tip the ellipse: the eigenvectors of the horizontal covariance. */
function movement(displacement: NonNullable<MapStation['displacement']>, pixelsPerM: number): Markup {
  const { eastM, northM, sdEastM, sdNorthM, correlationEastNorth } = displacement;
  const [x, y] = [tenths(eastM * pixelsPerM), tenths(-northM * pixelsPerM)];
  const mean = (sdEastM ** 2 + sdNorthM ** 2) / 2;
  const excess = (sdEastM ** 2 - sdNorthM ** 2) / 2;
  const cross = correlationEastNorth * sdEastM * sdNorthM;
  const [long, short] = [1, -1].map((sign) =>
    tenths(ELLIPSE_SIGMAS * pixelsPerM * Math.sqrt(Math.max(0, mean + sign * Math.hypot(excess, cross)))),
  );
  const turnDeg = tenths((-Math.atan2(cross, excess) * 90) / Math.PI);
  return html`<ellipse class="ellipse" rx="${long}" ry="${short}" transform="translate(${x} ${y}) rotate(${turnDeg})"/>${arrow(x, y)}`;
}

function stationMark(station: MapStation, [x, y]: Point, pixelsPerM: number, isNamed: boolean): Markup {
  const { id, label, role, tone, displacement: moved } = station;
  const amounts =
    moved && `: east ${millimetres(moved.eastM)}, north ${millimetres(moved.northM)}, up ${millimetres(moved.upM)} mm`;
  const mark =
    role === 'fiducial' ? html`<path class="mark" d="M0-10 9 6H-9z"/>` : html`<circle class="mark" r="5.5"/>`;
  // The name stands on the side away from the arrow.
  const name = html`<text class="name" text-anchor="middle" y="${moved && moved.northM > 0 ? 22 : -15}">${id}</text>`;
  return html`<g class="${tone}" data-station="${id}" transform="translate(${x} ${y})"><title>${label ?? id}${amounts}</title>${moved && movement(moved, pixelsPerM)}${mark}${isNamed && name}</g>`;
}

/** The fiducials' figure, and each station with its displacement. Of many stations, only those that matter are named. */
export function networkMap(stations: readonly MapStation[], { chosen, isOfSite, picture }: MapOptions = {}): Markup {
  if (stations.length === 0) return html`<p class="faint">The map is drawn once the stations have been surveyed.</p>`;
  const site = [...stations.filter(({ role }) => role === 'inner').map(placeOf), ...(picture?.corners ?? [])];
  const { project, pixelsPerM } = projection(isOfSite && site.length > 1 ? site : stations.map(placeOf));
  const points = stations.map((station) => project(placeOf(station)));
  const corners = hull(points.filter((_, index) => stations[index].role === 'fiducial'));
  const reaches = stations.map(({ displacement: d }) =>
    d ? Math.hypot(d.eastM, d.northM) + ELLIPSE_SIGMAS * Math.max(d.sdEastM, d.sdNorthM) : 0,
  );
  const arrowScale = LONGEST_ARROW / Math.max(LEAST_REACH_M, ...reaches);
  const marks = stations.map((station, index) => {
    const matters =
      station.role === 'fiducial' ||
      station.id === chosen ||
      ['warning', 'critical', 'unwatched'].includes(station.tone);
    return stationMark(station, points[index], arrowScale, matters || stations.length <= MOST_NAMED);
  });
  const [barM, sampleM] = [roundStep(110 / pixelsPerM), roundStep(LONGEST_ARROW / arrowScale)];
  const bar = barM >= 1000 ? `${barM / 1000} km` : `${Number(barM.toPrecision(1))} m`;
  return html`<svg viewBox="0 0 ${SIZE} ${SIZE + FOOT}" role="img" aria-label="Map of the network">
${picture && pictureMark(picture.href, picture.corners.map(project))}<polygon class="figure" points="${corners.join(' ')}"/>${marks}
<g class="faint" transform="translate(10 ${SIZE + FOOT - 10})"><path class="arrow" d="M0-4v4h${tenths(barM * pixelsPerM)}v-4"/><text y="-10">${bar}</text></g>
<g class="faint" transform="translate(${SIZE - 85} ${SIZE + FOOT - 10})">${arrow(sampleM * arrowScale, 0)}<text y="-10">${Math.round(1000 * sampleM)} mm</text></g>
<g class="faint" transform="translate(${SIZE - 16} 44)">${arrow(0, -24)}<text y="-29" text-anchor="middle">N</text></g></svg>`;
}
