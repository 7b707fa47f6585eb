import { readFileSync } from 'node:fs';
import { deviations } from '../../formats/results/series.js';
import type { Summary } from '../../formats/results/summary.js';
import { leapSeconds } from '../../gnss/time.js';
import type { Overview } from '../../monitor/overview.js';
import { type MapStation, networkMap } from '../client/map.js';
import { html, Markup, table } from '../client/markup.js';
import { glossary } from '../client/terms.js';
import { lengthOfTime } from '../client/timeline.js';
import { type Gathered, type StationRecord, timeText } from './gathered.js';
import { comparisonFigures, correctionFigures, stationFigures } from './series.js';
import * as tables from './tables.js';
import {
  changeTable,
  detectableTable,
  eventTable,
  type Outcome,
  outcomesOf,
  unwatchedTable,
  verdictLines,
} from './verdict.js';

/** Beyond this, stations that moved are drawn first, and the rest stand in the tables only. */
const MOST_DRAWN: number = 60;
const MOST_COMPARED: number = 8;

const STYLE: string = `
body { max-width: 1060px; margin: auto; padding: 24px 20px; background: var(--card); }
h1 { margin: 0; font-size: 26px; }
h2 { margin: 32px 0 6px; padding-top: 14px; border-top: 2px solid var(--line); font-size: 18px; }
h3 { margin: 20px 0 4px; font-size: 15px; break-after: avoid; }
.verdict { margin: 8px 0; padding: 4px 16px; border-left: 6px solid var(--line); font-size: 17px; }
.verdict p { margin: 6px 0; }
th, td:not(.number) { white-space: normal; }
figure { margin: 0; }
figcaption { margin-left: 58px; font-weight: 600; }
svg, tr { break-inside: avoid; }
.pairs { display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 4px 20px; align-items: start; }
.pairs > .key { justify-content: center; }
.dots, .line { fill: none; stroke-linecap: round; stroke-linejoin: round; stroke-width: 3.4; }
@media screen and (max-width: 640px) { .pairs { grid-template-columns: minmax(0, 1fr); } }`;

function mapOf({ stations }: Summary, { movements, alarms }: Overview, outcomes: readonly Outcome[]): Markup {
  return networkMap(
    stations.map(({ id, role, llh }): MapStation => {
      const { change, unwatched = [] } = outcomes.find((each) => each.id === id) ?? {};
      const calm = change && change.finding !== 'still' ? 'warning' : unwatched.length > 0 ? 'unwatched' : 'faint';
      const levels = alarms.flatMap(({ station, state, level }) => (station === id && state === 'raised' ? level : []));
      const tone = (['critical', 'warning', 'info'] as const).find((level) => levels.includes(level)) ?? calm;
      const station = { id, role, latitudeDeg: llh[0], longitudeDeg: llh[1], tone };
      const moved = movements.get(id)?.displacement;
      if (!moved) return station;
      const [[eastM, northM, upM], [sdEastM, sdNorthM]] = [moved.enu, deviations(moved.covariance)];
      const correlationEastNorth = moved.covariance[3] / (sdEastM * sdNorthM);
      return { ...station, displacement: { eastM, northM, upM, sdEastM, sdNorthM, correlationEastNorth } };
    }),
  );
}

function titled(title: string, note: string, content: Markup | undefined): Markup | undefined {
  return content && html`<h3>${title} <small>${note}</small></h3><div class="scrolls">${content}</div>`;
}

function alarmPart(gathered: Gathered): Markup | undefined {
  const { alarms, alarmCount, settings } = gathered;
  const rules = `rules: ${settings.alarms.map(({ name }) => name).join(', ')}`;
  const note = alarmCount > alarms.length ? `the last ${alarms.length} of ${alarmCount} changes` : rules;
  return alarmCount > 0 ? titled('Alarms', note, tables.alarmTable(gathered)) : undefined;
}

function verdictPart(summary: Summary, gathered: Gathered, overview: Overview, outcomes: readonly Outcome[]): Markup {
  const { actions, sampledEveryMs } = gathered;
  const sampled = sampledEveryMs ? `; found by a look every ${lengthOfTime(sampledEveryMs / 1000)}` : '';
  const actionRows = actions.map(({ gpsMs, text }) => [timeText(gathered, gpsMs), text]);
  return html`<h2>Verdict</h2>
<div class="verdict">${verdictLines(gathered, outcomes).map(({ tone, text }) => html`<p class="${tone}">${text}</p>`)}</div>
${titled('What moved', 'from the start of the period to its end, ± one standard deviation; "moved" is 5 σ or more, or an alarm of displacement', changeTable(gathered, outcomes))}
${titled('What was not watched', `times with no fixed solution${sampled}`, unwatchedTable(gathered, outcomes))}
${titled('Events that were applied', 'these jumps are taken out of all that is shown', eventTable(gathered))}
${alarmPart(gathered)}
${titled('What operators did', '', actions.length > 0 ? table(['Time', '~Action'], actionRows) : undefined)}
${titled('The smallest movement that could be detected', "at the period's end, in the limit's unit", detectableTable(gathered, overview))}
${summary.warnings.length > 0 && html`<h3>Warnings</h3>${summary.warnings.map((warning) => html`<p class="warning">${warning}</p>`)}`}
<p class="key">${glossary('zero', 'fixed', 'float')}</p>`;
}

/** In the order of the verdict. */
function drawable({ stations }: Gathered, outcomes: readonly Outcome[]): [string, StationRecord][] {
  const ids = new Set([...outcomes.map(({ id }) => id), ...stations.keys()]);
  const records = [...ids].map((id): [string, StationRecord] => [id, stations.get(id) as StationRecord]);
  return records.filter(([, { epochs, hours }]) => epochs.items.length + hours.items.length > 0);
}

function seriesPart(gathered: Gathered, { movements }: Overview, outcomes: readonly Outcome[]): Markup {
  const records = drawable(gathered, outcomes);
  return html`<p class="key"><span class="swatch corrected">fixed epoch</span><span class="swatch float">float epoch, on the edge if off the scale</span><span class="swatch" style="--colour: var(--ink)">hourly sessions</span><span class="swatch" style="--colour: var(--series-1)">daily sessions</span><span>Long series are thinned evenly.</span></p>
${records.slice(0, MOST_DRAWN).map(([id, record]) => stationFigures(id, record, movements.get(id)?.zeroEnuM, gathered))}
${records.length > MOST_DRAWN && html`<p>${MOST_DRAWN} of ${records.length} stations are drawn.</p>`}`;
}

/** Tables carry the numbers that they have in the paper. */
function appendix(summary: Summary, gathered: Gathered, { movements }: Overview, outcomes: readonly Outcome[]): Markup {
  const sampled = gathered.sampledEveryMs ? ', from an even sample of the epochs' : '';
  const settling = `standard deviations of single epochs, after the first ${summary.settlingMinutes} minutes${sampled}`;
  const hasFiducials = summary.stations.some(({ role }) => role === 'fiducial');
  const isCompared = summary.baselines.some(({ comparison }) => comparison);
  const corrections = html`${titled('Table 2', `double-differenced L1 corrections${sampled}`, tables.correctionTable(summary))}
<p class="faint">Each dot is a fixed L1 double difference against the highest satellite of its system, as in the paper's Figures 3 to 11.</p>
<div class="pairs">${correctionFigures(gathered)}</div>`;
  const comparisons = drawable(gathered, outcomes)
    .slice(0, MOST_COMPARED)
    .flatMap(([id, record]) => comparisonFigures(id, record, movements.get(id)?.zeroEnuM, gathered) ?? []);
  return html`<h2>Appendix: the paper's tables, for this network</h2>
${titled('Table 1', 'WGS 84 coordinates of the markers', tables.coordinateTable(summary))}
${summary.corrections.length > 0 ? corrections : html`<p>There are no corrections: they need two or more fiducials with fixed integers.</p>`}
${hasFiducials && titled('Table 3', "α: each fiducial's weight in an inner station's corrections", tables.alphaTable(summary))}
${titled('Table 4', settling, tables.scatterTable(summary))}
${isCompared && titled('Table 5', 'what the corrections take off that scatter', tables.improvementTable(summary))}
${comparisons.length > 0 && html`<p class="faint">Fixed epochs of up to ${MOST_COMPARED} stations, as in the paper's Figures 12 to 17.</p>${comparisons}`}
<p><small>The method, and the numbering of the tables, follow V. Janssen and C. Rizos, “Mixed-Mode GPS Network Processing for Deformation Monitoring Applications in the Equatorial Region”.</small></p>`;
}

/** One file with no script and no link. */
export function reportPage(summary: Summary, gathered: Gathered, overview: Overview): string {
  const shared = readFileSync(new URL('../client/figures.css', import.meta.url), 'utf8');
  const { firstMs, lastMs, display } = gathered;
  const scale = display.timeZone
    ? `Times are those of ${display.timeZone}; the figures keep its clock of the period's end throughout.`
    : `All times are GPS time, ${leapSeconds(lastMs)} s ahead of UTC.`;
  const period = `${timeText(gathered, firstMs)} to ${timeText(gathered, lastMs)}. ${scale}`;
  const outcomes = outcomesOf(gathered, overview);
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${summary.network}: groundwatch report</title><style>${new Markup(shared + STYLE)}</style></head><body>
<h1>${summary.network} <small>groundwatch report</small></h1>
<p>${lastMs > 0 ? period : 'No epoch was solved.'} ${summary.reference} is held fixed.${!summary.correctionsApplied && " The fiducials' corrections were not applied."}</p>
${verdictPart(summary, gathered, overview, outcomes)}
<h2>Positions</h2>
${titled('At the end', 'from the zero, and the velocity; ± one standard deviation', tables.movementTable(summary, overview, gathered))}
<div class="pairs"><div><h3>Map <small>from the zero, with 95 % ellipses</small></h3>${mapOf(summary, overview, outcomes)}</div>
<div>${titled('Lengths', 'between stations, and their change from the zeros', tables.lengthTable(summary, overview))}</div></div>
<h2>Series</h2>
${seriesPart(gathered, overview, outcomes)}
${appendix(summary, gathered, overview, outcomes)}
</body></html>
`.text;
}
