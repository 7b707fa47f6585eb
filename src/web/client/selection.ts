// What the user has chosen to look at, and the controls that show it.
import type { NowJson } from '../../hub/http/now.js';
import type { StationJson } from '../../hub/http/state.js';
import { comparedColour, MOST_COMPARED } from './displacement.js';
import { html } from './markup.js';
import { element, show } from './page.js';
import { isSolved, titleOf } from './stations.js';
import { chosen, chosenPeriod, type Period, SPANS, timeOf } from './timeline.js';

export interface Selection {
  station: StationJson;
  /** More stations on the same plots. */
  compared: StationJson[];
  /** The other end of the line whose length is drawn. */
  other: string;
  isOnOwnAxes: boolean;
  isFinal: boolean;
  period: Period;
  follows: boolean;
}

/** Until the user picks a station, the one with the gravest alarm is shown. */
export function selectionOf({ status, stations, raised }: NowJson, nowS: number): Selection {
  const find = (name: string | undefined): StationJson[] => stations.filter(({ id }) => id === name);
  const alarmed = raised.flatMap(({ station }) => find(station)).filter(isSolved);
  const [station] = [...find(chosen('station')), ...alarmed, ...stations.filter(isSolved), ...stations];
  const compared = [...new Set(chosen('with')?.split(',').flatMap(find))].filter((each) => each !== station);
  const ends = [...find(chosen('other')), ...find(status.reference), ...stations.filter(isSolved), ...stations];
  const storedS = Math.max(...stations.map(({ epochsStored }) => epochsStored)) * (status.intervalS ?? 30);
  const { follows, ...period } = chosenPeriod(nowS, storedS);
  return {
    station,
    compared: compared.slice(0, MOST_COMPARED),
    other: ends.filter((each) => each !== station)[0].id,
    isOnOwnAxes: station.bearingDeg !== undefined && chosen('axes') !== 'enu',
    isFinal: chosen('series') === 'final',
    period,
    follows,
  };
}

/** All of a selection but its period. */
export function subjectOf({ station, compared, other, isOnOwnAxes, isFinal }: Selection): string {
  return [station.id, ...compared.map(({ id }) => id), other, isOnOwnAxes, isFinal].join();
}

/** A menu with one choice is hidden. */
export function showMenu(
  id: string,
  choices: readonly (readonly [value: string, text: string])[],
  selected: string,
): void {
  show(id, html`${choices.map(([value, text]) => html`<option value="${value}">${text}</option>`)}`);
  const menu = element<HTMLSelectElement>(id);
  if (menu.value !== selected) menu.value = selected;
  menu.hidden = choices.length < 2;
}

export function showControls({ stations }: NowJson, selection: Selection): void {
  const { station, compared, other, period, follows, isOnOwnAxes, isFinal } = selection;
  const choices = (list: readonly StationJson[]): [string, string][] => list.map((each) => [each.id, titleOf(each)]);
  const others = stations.filter((each) => each !== station);
  const addable = compared.length < MOST_COMPARED ? others.filter((each) => !compared.includes(each)) : [];
  showMenu('station', choices(stations), station.id);
  showMenu('other', choices(others), other);
  showMenu('compare', [['', 'Add a station'], ...choices(addable)], '');
  const ownAxes = station.bearingDeg === undefined ? [] : [['own', `along ${station.bearingDeg}°, across`] as const];
  showMenu('axes', [...ownAxes, ['enu', 'east, north']], isOnOwnAxes ? 'own' : 'enu');
  showMenu(
    'series',
    [
      ['live', 'live series'],
      ['final', 'final series'],
    ],
    isFinal ? 'final' : 'live',
  );
  const chips = compared.map(
    ({ id }, index) =>
      html`<button type="button" class="swatch" style="--colour: var(--${comparedColour(index)})" data-without="${id}" aria-label="Remove ${id}">${id} ×</button>`,
  );
  show('compared', html`${chips}`);
  element<HTMLAnchorElement>('report').href = `report?from=${timeOf(period.fromS)}&to=${timeOf(period.toS + 1)}`;
  const spanS = Math.round(period.toS - period.fromS);
  const buttons = [...SPANS].map(
    ([name, each]) =>
      html`<button type="button" data-span="${each}" aria-pressed="${String(each === spanS)}">${name}</button>`,
  );
  show('spans', html`${buttons}`);
  document.querySelector('[data-move=live]')?.setAttribute('aria-pressed', String(follows));
}
