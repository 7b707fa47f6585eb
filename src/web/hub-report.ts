// A report of any period from a hub's store. It reads every session, but only an even sample of the epochs.

import type { NetworkConfig } from '../config/network.js';
import { formatLocalTime } from '../config/zone.js';
import { InputError } from '../errors.js';
import { SummaryTables } from '../files/results/summary-tables.js';
import { subtract } from '../gnss/frames.js';
import { formatGpsTime, type GpsMs, MS_PER_HOUR } from '../gnss/time.js';
import { actionText } from '../hub/http/operators.js';
import type { HubReport, WantedPeriod } from '../hub/reports.js';
import type { Store } from '../hub/store/store.js';
import { storedMonitor, storedNetwork, storedSettings } from '../hub/stored-monitor.js';
import { storedMotions } from '../hub/stored-series.js';
import type { AlarmEvent } from '../monitor/alarms.js';
import type { Movement, Overview } from '../monitor/overview.js';
import type { Network } from '../solver/network.js';
import type { Solution } from '../solver/results.js';
import { windowStart } from '../solver/sessions/session.js';
import { causeOf } from './report/coverage.js';
import { changeOf, type StationRecord } from './report/gathered.js';
import { outcomesOf, verdictLines } from './report/verdict.js';
import { CORRECTION_EPOCHS, END_MS, Report } from './report.js';

interface Period {
  fromMs: GpsMs;
  toMs: GpsMs;
}

const MOST_LOGGED: number = 100_000;
const MOST_WARNINGS: number = 30;
/** A station with no solution this soon after a slot's start, or within its own interval, counts as having no data in it. */
const PROMPT_MS: number = 120_000;
const SHORTEST_SLOT_MS: number = 30_000;

/** Ends at the newest result, unless an end is given; a silence up to a given end is then reported. */
function periodIn(store: Store, network: Network, { fromMs, toMs, lengthMs }: WantedPeriod): Period {
  const firsts = network.stations.flatMap(({ id }) => [
    ...store.results.firstSolutions(id, 0, Number.MAX_SAFE_INTEGER, 1).map(({ gpsMs }) => gpsMs),
    ...store.results.firstSessions(id, 'hourly', 0, Number.MAX_SAFE_INTEGER, 1).map(({ firstMs }) => firstMs),
  ]);
  const newestMs = Math.max(0, ...network.stations.map(({ id }) => store.results.newestSolution(id)?.gpsMs ?? 0));
  if (firsts.length === 0) throw new InputError('the hub has solved nothing yet; wait until its stations send data');
  const endMs = toMs ?? newestMs + 1;
  const period = { fromMs: Math.max(fromMs ?? (lengthMs ? endMs - lengthMs : 0), Math.min(...firsts)), toMs: endMs };
  if (period.fromMs < period.toMs) return period;
  const held = `${formatGpsTime(Math.min(...firsts))} to ${formatGpsTime(newestMs)} GPS time`;
  throw new InputError(`the hub has no results in that period; it holds ${held}`);
}

function slotsOf({ fromMs, toMs }: Period, most: number): Period[] {
  const count = Math.max(1, Math.min(most, Math.floor((toMs - fromMs) / SHORTEST_SLOT_MS)));
  const edge = (slot: number): GpsMs => Math.round(fromMs + ((toMs - fromMs) * slot) / count);
  return Array.from({ length: count }, (_, slot) => ({ fromMs: edge(slot), toMs: edge(slot + 1) }));
}

/** The first solution of each slot stands for it. Where epochs have been removed for their age, the hour's session does. */
function readEpochs(store: Store, id: string, slots: readonly Period[], report: Report, tables: SummaryTables): void {
  const { results } = store;
  const record = report.gathered.stations.get(id) as StationRecord;
  const [oldest, ...next] = results.firstSolutions(id, 0, Number.MAX_SAFE_INTEGER, 10);
  const stepsMs = next.map(({ gpsMs }, index) => gpsMs - (next[index - 1] ?? oldest).gpsMs);
  const promptMs = Math.max(PROMPT_MS, stepsMs.length > 0 ? Math.min(...stepsMs) : 0);
  const { toMs: endMs } = slots[slots.length - 1];
  const fixedSlots: Period[] = [];
  for (const { fromMs, toMs } of slots) {
    const [solution] = results.firstSolutions(id, fromMs, Math.max(toMs, fromMs + promptMs), 1);
    const isRemoved = toMs <= (oldest?.gpsMs ?? endMs);
    const [hour] = isRemoved ? results.firstSessions(id, 'hourly', windowStart(fromMs, MS_PER_HOUR), toMs, 1) : [];
    const ofHour = hour && hour.lastMs < (oldest?.gpsMs ?? endMs) ? hour : undefined;
    record.coverage.add(fromMs, toMs, causeOf(solution && solution.gpsMs < fromMs + promptMs ? solution : ofHour));
    if (!solution || solution.gpsMs >= toMs) continue;
    report.addSample(solution);
    report.addFinals(results.firstSolutions(id, fromMs, toMs, 1, 'final'));
    tables.addSolution(solution);
    if (solution.status === 'fixed') fixedSlots.push({ fromMs: solution.gpsMs, toMs });
  }
  const [first, last] = [fixedSlots[0], fixedSlots.at(-1)];
  if (!last) return;
  const firstMinutes: Iterable<Solution> = results.solutions(
    id,
    first.fromMs,
    Math.min(first.fromMs + END_MS, last.fromMs),
  );
  const lastFromMs = Math.max(first.fromMs, last.fromMs - END_MS);
  for (const solution of firstMinutes) if (solution.gpsMs < lastFromMs) report.addToEnds(solution);
  for (const solution of results.solutions(id, lastFromMs, last.toMs)) report.addToEnds(solution);
}

/** How things stood at the period's end. */
function overviewAt(report: Report, today: Overview, then: Overview, alarms: readonly AlarmEvent[]): Overview {
  const { gathered } = report;
  const movements = [...today.movements].map(([id, { zeroEnuM }]): [string, Movement] => {
    const record = gathered.stations.get(id) as StationRecord;
    const end = changeOf(gathered, id, record)?.end;
    const [east, north, up] = end?.sdM.map((sdM) => sdM ** 2) ?? [];
    const displacement = end &&
      zeroEnuM && {
        gpsMs: end.gpsMs,
        enu: subtract(end.enuM, zeroEnuM),
        covariance: [east, north, up, 0, 0, 0] as const,
      };
    const rules = then.movements.get(id)?.rules?.filter(({ detectable }) => detectable.length > 0);
    return [id, { zeroEnuM, displacement, velocity: record.lastHours.at(-1)?.velocity, rules }];
  });
  return { movements: new Map(movements), alarms: lastOfEach(alarms) };
}

function lastOfEach(alarms: readonly AlarmEvent[]): AlarmEvent[] {
  return [...new Map(alarms.map((event) => [`${event.station}/${event.rule}`, event])).values()];
}

export function hubReport(store: Store, config: NetworkConfig, wanted: WantedPeriod): HubReport {
  const network = storedNetwork(store, config.path);
  const settings = storedSettings(store, config);
  const period = periodIn(store, network, wanted);
  const { fromMs, toMs } = period;
  const report = new Report(config, settings, config);
  const tables = new SummaryTables({
    name: config.name,
    network,
    surveyed: store.fact('surveyed') ?? [],
    corrections: true,
  });
  const slots = slotsOf(period, report.epochsDrawn);
  const today = storedMonitor(store, config, network, settings).overview();
  for (const [id, { isHeld }] of report.gathered.stations) {
    if (!isHeld) readEpochs(store, id, slots, report, tables);
    for (const span of ['hourly', 'daily'] as const) {
      const sessions = storedMotions(store, id, span, period, today.movements.get(id)?.zeroEnuM, settings);
      report.addFindings({ sessions: [...sessions].filter(({ lastMs }) => lastMs < toMs), alarms: [] });
    }
  }
  for (const slot of slotsOf(period, CORRECTION_EPOCHS)) {
    for (const epoch of store.results.corrections(slot.fromMs, slot.toMs, 1)) {
      report.addCorrections(epoch);
      tables.addCorrections(epoch, formatGpsTime(epoch.gpsMs));
    }
  }
  const alarms = store.alarms.list(0, toMs, MOST_LOGGED);
  const standing = lastOfEach(alarms.filter(({ gpsMs }) => gpsMs < fromMs)).filter(({ state }) => state === 'raised');
  report.addFindings({ sessions: [], alarms: [...standing, ...alarms.filter(({ gpsMs }) => gpsMs >= fromMs)] });
  const localTime = (unixMs: number): string => formatLocalTime(config.timeZone ?? 'UTC', unixMs);
  Object.assign(report.gathered, {
    firstMs: fromMs,
    lastMs: toMs - 1,
    sampledEveryMs: (toMs - fromMs) / slots.length,
    actions: store.actions
      .list(fromMs, toMs)
      .map((action) => ({ gpsMs: action.gpsMs, text: actionText(action, localTime) })),
  });
  const overview = overviewAt(report, today, storedMonitor(store, config, network, settings, toMs).overview(), alarms);
  const warnings = store.warnings.list(fromMs, toMs, MOST_WARNINGS).map(({ message }) => message);
  return {
    html: report.html(tables.summary(warnings), overview),
    verdict: verdictLines(report.gathered, outcomesOf(report.gathered, overview)).map(({ text }) => text),
  };
}
