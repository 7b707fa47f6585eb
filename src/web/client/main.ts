import type { AlarmJson } from '../../hub/http/json.js';
import type { StationJson, StatusJson } from '../../hub/http/state.js';
import { networkMap } from './map.js';
import { html, type Markup } from './markup.js';
import { ask, element, show } from './page.js';
import { alarmLog, isSolved, mapStations, raisedAlarms, staleness, stationTable, verdict } from './panels.js';
import { Plots, type Selection } from './plots.js';
import { skyPlot } from './sky.js';
import { choose, choosePeriod, chosen, chosenPeriod, moved, readable, SPANS, secondsOf } from './timeline.js';

interface Hub {
  status: StatusJson;
  stations: StationJson[];
  raised: AlarmJson[];
  log: AlarmJson[];
}

const POLL_MS: number = 1000;
/** The page is stale when the hub has not answered for this long. */
const PATIENCE_MS: number = 6000;
/** Asking and drawing take at most this share of the time, which spares a small hub and a slow link. */
const DUTY: number = 0.1;
/** A period that stands still is drawn again this often, since late data may have come. */
const REDRAW_MS: number = 60_000;

let hub: Hub | undefined;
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

/** Until the user picks a station, the one with the gravest alarm is shown. */
function selectionOf({ status, stations, raised }: Hub): (Selection & { follows: boolean }) | undefined {
  const solved = stations.filter(isSolved);
  const wanted = [chosen('station'), ...raised.map(({ station }) => station)];
  const station = wanted.flatMap((name) => solved.find(({ id }) => id === name) ?? [])[0] ?? solved[0];
  if (!station) return undefined;
  const other = stations.find(({ id }) => id === chosen('other') && id !== station.id)?.id ?? status.reference;
  const storedS = Math.max(...stations.map(({ epochsStored }) => epochsStored)) * (status.intervalS ?? 30);
  const { follows, ...period } = chosenPeriod(nowSeconds(), storedS);
  return { station: station.id, other, period, follows };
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
  if (hub) show('verdict', verdict(hub.status, hub.stations, hub.raised, why !== undefined));
}

function showControls(
  stations: readonly StationJson[],
  { station, other, period, follows }: Selection & { follows: boolean },
): void {
  const options = (list: readonly StationJson[], selected: string): Markup =>
    html`${list.map(({ id }) => html`<option ${id === selected && 'selected'}>${id}</option>`)}`;
  show('station', options(stations.filter(isSolved), station));
  show(
    'other',
    options(
      stations.filter(({ id }) => id !== station),
      other,
    ),
  );
  const spanS = Math.round(period.toS - period.fromS);
  const buttons = [...SPANS].map(
    ([name, each]) =>
      html`<button type="button" data-span="${each}" aria-pressed="${String(each === spanS)}">${name}</button>`,
  );
  show('spans', html`${buttons}`);
  document.querySelector('[data-move=live]')?.setAttribute('aria-pressed', String(follows));
}

function showPanels(now: Hub): void {
  const { status, stations, raised, log } = now;
  const selection = selectionOf(now);
  const leapS = status.latest && secondsOf(status.latest.gpsTime) - Date.parse(status.latest.utcTime) / 1000;
  const disturbed = status.sky.filter((each) => each.disturbed).length;
  show('network', html`${status.network}`);
  show('clock', html`${status.latest && html`<small>last result</small> ${readable(status.latest.gpsTime)} GPS`}`);
  show('leap', html`${leapS !== undefined && `, which is ${Math.round(leapS)} s ahead of UTC`}`);
  show('map', networkMap(mapStations(stations, raised), selection?.station));
  show('sky', skyPlot(status.sky));
  show('sky-note', html`${status.sky.length} satellites${disturbed > 0 && `, ${disturbed} disturbed (ringed)`}`);
  show('stations', stationTable(stations, selection?.station));
  show('rules', html`${status.rules.length > 0 && `rules: ${status.rules.map(({ name }) => name).join(', ')}`}`);
  show('log', alarmLog(log));
  if (selection) showControls(stations, selection);
}

/** A sliding period is drawn again once it has moved by a pixel. */
function isDue({ station, other, period }: Selection): boolean {
  const { selection: last, atMs, costMs } = drawn;
  const sinceMs = performance.now() - atMs;
  if (!last || last.station !== station || last.other !== other || sinceMs > REDRAW_MS) return true;
  const slidS = Math.abs(period.toS - last.period.toS) + Math.abs(period.fromS - last.period.fromS);
  return slidS > (period.toS - period.fromS) / 1000 && sinceMs > costMs / DUTY;
}

async function drawPlots(isForced: boolean): Promise<void> {
  const selection = hub && selectionOf(hub);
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
  const [status, stations, alarms, log] = await Promise.all([
    ask<StatusJson>('api/status'),
    ask<StationJson[]>('api/stations'),
    ask<AlarmJson[]>('api/alarms'),
    ask<AlarmJson[]>('api/alarms/log?limit=50'),
  ]);
  hub = { status, stations, raised: raisedAlarms(alarms), log };
  answeredMs = Date.now();
  showFreshness();
  showPanels(hub);
  if (!document.hidden) void drawPlots(false);
}

async function poll(): Promise<void> {
  const startedMs = performance.now();
  // A failure shows as staleness.
  await refresh().catch(() => {});
  setTimeout(poll, Math.min(PATIENCE_MS / 2, Math.max(POLL_MS, (performance.now() - startedMs) / DUTY)));
}

async function acknowledge(alarm: string): Promise<void> {
  const by = prompt('Your name, for the record', localStorage.getItem('name') ?? '')?.trim();
  if (!by) return;
  localStorage.setItem('name', by);
  try {
    await ask(`api/alarms/${alarm}/acknowledge`, { by });
  } catch (error) {
    alert(`Not acknowledged: ${(error as Error).message}`);
  }
}

/** Panels are replaced as results come, perhaps in the middle of a click, so what was pressed is noted at the press. */
function listen(): void {
  let pressed: DOMStringMap | undefined;
  const dataAt = ({ target }: Event): DOMStringMap | undefined =>
    (target as Element).closest<HTMLElement>('[data-station], button')?.dataset;
  document.addEventListener('pointerdown', (event) => {
    pressed = dataAt(event);
  });
  document.addEventListener('click', (event) => {
    const { station, span, move, acknowledge: alarm } = dataAt(event) ?? pressed ?? {};
    const period = hub && selectionOf(hub)?.period;
    pressed = undefined;
    if (hub?.stations.some((each) => each.id === station && isSolved(each))) choose({ station });
    if (span) choose({ span });
    if (move && period) choosePeriod(moved(period, move, nowSeconds()), nowSeconds());
    if (alarm) void acknowledge(alarm);
  });
  for (const id of ['station', 'other']) {
    element(id).addEventListener('change', () => choose({ [id]: element<HTMLSelectElement>(id).value }));
  }
  element('uncorrected').addEventListener('change', () => void drawPlots(true));
  addEventListener('hashchange', () => {
    if (hub) showPanels(hub);
    void drawPlots(true);
  });
}

listen();
setInterval(showFreshness, POLL_MS);
void poll();
