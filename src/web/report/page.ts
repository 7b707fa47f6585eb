import { readFileSync } from 'node:fs';
import { deviations } from '../../formats/results/series.js';
import type { Summary } from '../../formats/results/summary.js';
import { leapSeconds } from '../../gnss/time.js';
import type { Overview } from '../../monitor/monitor.js';
import { type MapStation, networkMap } from '../client/map.js';
import { html, Markup } from '../client/markup.js';
import type { Gathered } from '../report.js';
import { correctionFigures, stationFigures } from './series.js';
import * as tables from './tables.js';

/** Beyond this, stations with alarms are drawn first, and the rest stand in the tables only. */
const MOST_DRAWN: number = 60;

const STYLE: string = `
body { max-width: 1060px; margin: auto; padding: 24px 20px; background: var(--card); }
h1 { margin: 0; font-size: 26px; }
h2 { margin: 32px 0 6px; padding-top: 14px; border-top: 2px solid var(--line); font-size: 18px; }
h3 { margin: 20px 0 4px; font-size: 15px; break-after: avoid; }
figure { margin: 0; }
figcaption { margin-left: 58px; font-weight: 600; }
svg, tr { break-inside: avoid; }
.pairs { display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 4px 20px; align-items: start; }
.pairs > .key { justify-content: center; }
.dots, .line { fill: none; stroke-linecap: round; stroke-linejoin: round; stroke-width: 3.4; }
@media screen and (max-width: 640px) { .pairs { grid-template-columns: minmax(0, 1fr); } }`;

function mapOf({ stations }: Summary, { movements, alarms }: Overview): Markup {
  return networkMap(
    stations.map(({ id, role, llh }): MapStation => {
      const tone = alarms.find(({ station, state }) => station === id && state === 'raised')?.level ?? 'good';
      const station = { id, role, latitudeDeg: llh[0], longitudeDeg: llh[1], tone };
      const moved = movements.get(id)?.displacement;
      if (!moved) return station;
      const [[eastM, northM, upM], [sdEastM, sdNorthM]] = [moved.enu, deviations(moved.covariance)];
      const correlationEastNorth = moved.covariance[3] / (sdEastM * sdNorthM);
      return { ...station, displacement: { eastM, northM, upM, sdEastM, sdNorthM, correlationEastNorth } };
    }),
  );
}

function titled(title: string, note: string, table: Markup): Markup {
  return html`<h3>${title} <small>${note}</small></h3><div class="scrolls">${table}</div>`;
}

function alarmPart({ alarms, alarmCount, settings }: Gathered): Markup {
  if (settings.alarms.length === 0) return html`<p>No alarm rules are set.</p>`;
  const rules = settings.alarms.map(({ name }) => name).join(', ');
  if (alarmCount === 0) return html`<p><b class="good">No alarm was raised</b> by the rules: ${rules}.</p>`;
  const note =
    alarmCount > alarms.length
      ? `the last ${alarms.length} of ${alarmCount} changes; alarms.csv has all`
      : `rules: ${rules}`;
  return titled('Alarms', note, tables.alarmTable(alarms));
}

function correctionPart(summary: Summary, gathered: Gathered): Markup {
  if (summary.corrections.length === 0)
    return html`<p>There are none: they need two or more fiducials with fixed integers.</p>`;
  return html`<p class="faint">Each dot is a fixed L1 double difference against the highest satellite of its system, as in the paper's Figures 3 to 11.</p>
<div class="pairs">${correctionFigures(gathered)}</div>
${titled('Table 2', 'double-differenced L1 corrections', tables.correctionTable(summary))}`;
}

function baselinePart(summary: Summary, gathered: Gathered, { movements, alarms }: Overview): Markup {
  const isAlarmed = (id: string): number => Number(alarms.some(({ station }) => station === id));
  const records = [...gathered.stations].filter(([, { epochs }]) => epochs.items.length > 0);
  const drawn = records.sort(([one], [other]) => isAlarmed(other) - isAlarmed(one)).slice(0, MOST_DRAWN);
  const settling = `standard deviations of single epochs, after the first ${summary.settlingMinutes} minutes`;
  const isCompared = summary.baselines.some(({ comparison }) => comparison);
  return html`<p class="key"><span class="swatch corrected">fixed epoch</span><span class="swatch float">float epoch, on the edge if off the scale</span><span class="swatch" style="--colour: var(--ink)">hourly sessions</span><span>as in the paper's Figures 12 to 17</span></p>
${drawn.map(([id, record]) => stationFigures(id, record, movements.get(id)?.zeroEnuM, gathered))}
${records.length > drawn.length && html`<p>${drawn.length} of ${records.length} stations are drawn.</p>`}
${titled('Table 4', settling, tables.scatterTable(summary))}
${isCompared && titled('Table 5', 'what the corrections take off that scatter', tables.improvementTable(summary))}`;
}

/** One file with no script and no link. Tables carry the numbers that they have in the paper. */
export function reportPage(summary: Summary, gathered: Gathered, overview: Overview): string {
  const shared = readFileSync(new URL('../client/figures.css', import.meta.url), 'utf8');
  const { firstMs, lastMs } = gathered;
  const period = `${tables.gpsText(firstMs)} to ${tables.gpsText(lastMs)}. All times are GPS time, ${leapSeconds(lastMs)} s ahead of UTC.`;
  const hasFiducials = summary.stations.some(({ role }) => role === 'fiducial');
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${summary.network}: groundwatch report</title><style>${new Markup(shared + STYLE)}</style></head><body>
<h1>${summary.network} <small>groundwatch report</small></h1>
<p>${lastMs > 0 ? period : 'No epoch was solved.'} ${summary.reference} is held fixed.${!summary.correctionsApplied && " The fiducials' corrections were not applied."}</p>
${summary.warnings.map((warning) => html`<p class="warning">${warning}</p>`)}
<h2>Movement</h2>
${alarmPart(gathered)}
${titled('At the end', 'the last five fixed minutes from the zero, and the velocity; ± one standard deviation', tables.movementTable(summary, overview))}
<div class="pairs"><div><h3>Map <small>displacements with 95 % ellipses</small></h3>${mapOf(summary, overview)}</div>
<div>${titled('Lengths', 'between stations', tables.lengthTable(summary, overview))}</div></div>
<h2>Network</h2>
${titled('Table 1', 'WGS 84 coordinates of the markers', tables.coordinateTable(summary))}
${hasFiducials && titled('Table 3', "α: each fiducial's weight in an inner station's corrections", tables.alphaTable(summary))}
<h2>Corrections</h2>
${correctionPart(summary, gathered)}
<h2>Baseline results</h2>
${baselinePart(summary, gathered, overview)}
<p><small>The method, and the numbering of the tables, follow V. Janssen and C. Rizos, “Mixed-Mode GPS Network Processing for Deformation Monitoring Applications in the Equatorial Region”.</small></p>
</body></html>
`.text;
}
