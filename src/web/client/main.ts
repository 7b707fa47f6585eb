import type { NowJson } from '../../hub/http/now.js';
import { openAction } from './actions.js';
import { networkMap } from './map.js';
import { html } from './markup.js';
import { ask, element, show } from './page.js';
import { gravestFirst, logTable, staleness, verdict } from './panels.js';
import { Plots } from './plots.js';
import { type Selection, selectionOf, showControls, showMenu, subjectOf } from './selection.js';
import { skyPlot } from './sky.js';
import { isSolved, stationDetail, stationHead, stationTable, titleOf, toneOf, worstFirst } from './stations.js';
import { glossary } from './terms.js';
import { choose, choosePeriod, chosen, moved, secondsOf } from './timeline.js';
import { setZone, zoneChoices, zonedTime, zoneName } from './zone.js';

const POLL_MS: number = 1000;
/** The page is stale when the hub has not answered for this long. */
const PATIENCE_MS: number = 6000;
/** Asking and drawing take at most this share of the time, which spares a small hub and a slow link. */
const DUTY: number = 0.1;
/** A period that stands still is drawn again this often, since late data may have come. */
const REDRAW_MS: number = 60_000;
/** Of more stations than this, only the worst are listed until the user asks for all. */
const FEW_STATIONS: number = 8;

let hub: NowJson | undefined;
/** The lists that the user has opened in full. */
const opened: Set<string> = new Set();
/** By the wall clock, which runs on while a phone sleeps. */
let answeredMs: number = Date.now();
let drawn: { selection?: Selection; atMs: number; costMs: number } = { atMs: 0, costMs: 0 };
const plots: Plots = new Plots((period) => choosePeriod(period, nowSeconds()));

/** When results stop, the present goes on, so that the gap is seen at the end of each plot. */
function nowSeconds(): number {
  const { latest, ageS = 0, staleAfterS = 0 } = hub?.status ?? {};
  return latest
    ? secondsOf(latest.gpsTime) + (ageS > staleAfterS ? Math.round(ageS) : 0)
    : Math.round(Date.now() / 60_000) * 60;
}

function showFreshness(): void {
  const silentMs = Date.now() - answeredMs;
  if (!hub && silentMs <= PATIENCE_MS) return;
  const why = staleness(hub?.status, silentMs > PATIENCE_MS ? silentMs / 1000 : undefined);
  const count = hub?.raised.length ?? 0;
  document.title = `${why ? 'STALE · ' : ''}${count > 0 ? `(${count}) ` : ''}${hub?.status.network ?? ''} · groundwatch`;
  document.body.classList.toggle('is-stale', why !== undefined);
  Object.assign(element('stale'), { hidden: !why, textContent: why ?? '' });
  Object.assign(element('freshness'), {
    className: `pill ${why ? 'critical' : 'good'}`,
    textContent: why ? 'Stale' : 'Live',
  });
  if (hub) show('verdict', verdict(hub, why !== undefined, opened.has('banners')));
}

function showStations({ stations }: NowJson, chosenId: string): void {
  const filter = element<HTMLInputElement>('filter');
  const wanted = filter.value.trim().toLowerCase();
  const found = worstFirst(stations).filter((each) => `${titleOf(each)} ${each.state}`.toLowerCase().includes(wanted));
  const showsAll = opened.has('stations');
  filter.hidden = stations.length <= FEW_STATIONS;
  show('stations', stationTable(showsAll ? found : found.slice(0, FEW_STATIONS), chosenId));
  const toggle = html`<button type="button" data-toggle="stations">${showsAll ? 'Show fewer' : `Show all ${found.length}`}</button>`;
  show('more-stations', html`${found.length > FEW_STATIONS && toggle}`);
  const states = worstFirst(stations).map(({ state }) => state);
  const counts = [...new Set(states)].map((state) => `${states.filter((each) => each === state).length} ${state}`);
  show('tally', html`${counts.join(' · ')}`);
}

function showMap({ stations, picture }: NowJson, chosenId: string): void {
  const corners = picture && 'corners' in picture ? picture.corners : undefined;
  const innerCount = stations.filter(isSolved).length;
  const isOfSite = (chosen('map') ?? (corners || innerCount > 4 ? 'site' : 'network')) === 'site';
  // The gravest are drawn last, and so on top.
  const placed = worstFirst(stations)
    .reverse()
    .flatMap((each) => (each.position ? { ...each, ...each.position, tone: toneOf(each) } : []));
  const map = networkMap(placed, {
    chosen: chosenId,
    isOfSite,
    picture: corners && { href: 'assets/picture', corners },
  });
  show(
    'map',
    html`${map}${picture && 'problem' in picture && html`<p class="warning">The picture is not shown: ${picture.problem}.</p>`}`,
  );
  const buttons = ['site', 'network'].map(
    (name) =>
      html`<button type="button" data-map="${name}" aria-pressed="${String(isOfSite === (name === 'site'))}">${name}</button>`,
  );
  show('extents', html`${(corners || innerCount > 1) && buttons}`);
}

function showPanels(now: NowJson): void {
  const { status, log, visitor } = now;
  setZone(status, localStorage.getItem('zone'));
  const selection = selectionOf(now, nowSeconds());
  const disturbed = status.sky.filter((each) => each.disturbed).length;
  showFreshness();
  show('network', html`${status.network}`);
  show('clock', html`${status.latest && html`<small>last result</small> ${zonedTime(status.latest.gpsTime)}`}`);
  showMenu(
    'zone',
    zoneChoices(status).map((zone) => [zone, zone]),
    zoneName(),
  );
  showStations(now, selection.station.id);
  showMap(now, selection.station.id);
  showControls(now, selection);
  show('detail-head', stationHead(selection.station, visitor.role === 'act'));
  show('detail', stationDetail(selection.station));
  show('log', logTable(log));
  show('sky', skyPlot(status.sky));
  show('sky-note', html`${status.sky.length} satellites${disturbed > 0 && `, ${disturbed} disturbed (ringed)`}`);
  const who = `${visitor.name ?? 'signed in'}, may ${visitor.role === 'act' ? 'act' : 'only read'}`;
  show('visitor', html`${visitor.signedIn && html`· ${who} <button type="button" data-leave="now">Sign out</button>`}`);
}

/** A sliding period is drawn again once it has moved by a pixel. */
function isDue(selection: Selection): boolean {
  const { period } = selection;
  const { selection: last, atMs, costMs } = drawn;
  const sinceMs = performance.now() - atMs;
  if (!last || subjectOf(last) !== subjectOf(selection) || sinceMs > REDRAW_MS) return true;
  const slidS = Math.abs(period.toS - last.period.toS) + Math.abs(period.fromS - last.period.fromS);
  return slidS > (period.toS - period.fromS) / 1000 && sinceMs > costMs / DUTY;
}

async function drawPlots(isForced: boolean): Promise<void> {
  const selection = hub && selectionOf(hub, nowSeconds());
  if (!selection || !(isForced || isDue(selection))) return;
  const atMs = performance.now();
  drawn = { selection, atMs, costMs: Number.POSITIVE_INFINITY };
  try {
    await plots.draw(selection);
    drawn.costMs = performance.now() - atMs;
  } catch (error) {
    drawn.selection = undefined;
    show('resolution', html`<b class="critical">The plots are out of date: ${(error as Error).message}</b>`);
  }
}

async function refresh(): Promise<void> {
  const now = await ask<NowJson>('plot/now');
  hub = { ...now, raised: gravestFirst(now.raised) };
  answeredMs = Date.now();
  showPanels(hub);
  if (!document.hidden) void drawPlots(false);
}

async function poll(): Promise<void> {
  const startedMs = performance.now();
  // A failure shows as staleness.
  await refresh().catch(() => {});
  setTimeout(poll, Math.min(PATIENCE_MS / 2, Math.max(POLL_MS, (performance.now() - startedMs) / DUTY)));
}

function showAll(): void {
  if (hub) showPanels(hub);
  void drawPlots(true);
}

function press(now: NowJson, data: DOMStringMap): void {
  const { station, span, move, map, toggle, without, action, leave } = data;
  const { period, compared } = selectionOf(now, nowSeconds());
  if (station) {
    choose({ station });
    element('series-card').scrollIntoView({ block: 'nearest', behavior: 'smooth' });
  }
  if (span) choose({ span });
  if (map) choose({ map });
  if (move) choosePeriod(moved(period, move, nowSeconds()), nowSeconds());
  if (without) choose({ with: compared.flatMap(({ id }) => (id === without ? [] : id)).join() || undefined });
  if (action) openAction(now, data, () => void refresh().then(showAll, () => {}));
  if (leave) void ask('sign-out', {}).then(() => location.reload());
  if (toggle) {
    if (!opened.delete(toggle)) opened.add(toggle);
    showPanels(now);
  }
}

/** Panels are replaced as results come, perhaps in the middle of a click, so what was pressed is noted at the press. */
function listen(): void {
  let pressed: DOMStringMap | undefined;
  const dataAt = ({ target }: Event): DOMStringMap | undefined =>
    (target as Element).closest<HTMLElement>('[data-station], button')?.dataset;
  const onChange = (id: string, take: (value: string) => void): void =>
    element(id).addEventListener('change', () => take(element<HTMLSelectElement>(id).value));
  document.addEventListener('pointerdown', (event) => {
    pressed = dataAt(event);
  });
  document.addEventListener('click', (event) => {
    if (hub) press(hub, dataAt(event) ?? pressed ?? {});
    pressed = undefined;
  });
  element('stations').addEventListener('keydown', (event) => {
    if (hub && event.key === 'Enter') press(hub, dataAt(event) ?? {});
  });
  for (const id of ['station', 'other', 'axes', 'series']) onChange(id, (value) => choose({ [id]: value }));
  onChange('compare', (id) => choose({ with: [chosen('with'), id].filter(Boolean).join() }));
  onChange('uncorrected', showAll);
  onChange('zone', (zone) => {
    localStorage.setItem('zone', zone);
    showAll();
  });
  element('filter').addEventListener('input', () => hub && showPanels(hub));
  element('csv').addEventListener('click', () => plots.displacement.saveCsv());
  addEventListener('hashchange', showAll);
}

show('glossary', glossary('zero', 'fixed', 'float'));
listen();
setInterval(showFreshness, POLL_MS);
void poll();
