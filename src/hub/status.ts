import { formatGpsTime } from '../gnss/time.js';
import type { MonitorSettings } from '../monitor/settings.js';
import type { HubStatus, HubView, StationView } from './http/view.js';
import type { Hub } from './hub.js';

type Metric = HubStatus['metrics'][number];

/** What the parts outside the hub proper have to say. */
export interface Surroundings {
  problems(): string[];
  metrics(): Metric[];
}

const NAMES_SHOWN: number = 8;
/** Solving again a shorter span is routine, and no problem. */
const NOTABLE_BACKLOG_MS: number = 3_600_000;

function listed(ids: readonly string[]): string {
  return (
    ids.slice(0, NAMES_SHOWN).join(', ') + (ids.length > NAMES_SHOWN ? ` and ${ids.length - NAMES_SHOWN} more` : '')
  );
}

function problemsOf(hub: Hub): string[] {
  const { unknown, provisional } = hub.positions.open;
  const { staleFromMs, solvedBeforeMs } = hub.loop;
  const { bus, store, config, log } = hub.parts;
  const behindMs = staleFromMs !== undefined && store.observations.firstFrom(staleFromMs);
  const burstsMs = config.stations.map(({ id }) => 1000 * (hub.healths.of(id)?.burstS ?? 0));
  const damaged = [...store.damage.counts()].filter(([kind]) => kind !== 'checkpoints');
  const problems = [
    bus.problem,
    hub.diskFailure,
    hub.loop.isFailing && 'the worker that solves live epochs keeps failing, so no station is watched; see the log',
    hub.salvage.file && `the store was damaged, and its older data are still being copied from ${hub.salvage.file}`,
    damaged.length > 0 &&
      `damaged rows of the store are passed over (${damaged.map(([kind, count]) => `${kind}: ${count}`).join(', ')}); check the disk`,
    ...hub.admission.problems(),
    ...log.standing(),
    hub.rinex.problem,
    hub.backups.problem,
    hub.retention.isShort &&
      `under ${config.hub.retention.minFreeMb} MB of disk are free, so old data are being removed`,
    unknown.length > 0 &&
      `no position yet for ${listed(unknown)}: the survey needs some minutes of data, with ${config.reference}'s`,
    provisional.length > 0 && `the survey of ${listed(provisional)} goes on, so positions and zeros may still change`,
    behindMs &&
      solvedBeforeMs - behindMs > NOTABLE_BACKLOG_MS + 2 * Math.max(...burstsMs) &&
      `results from ${formatGpsTime(behindMs)} GPS time on are being solved again`,
  ];
  return problems.filter((problem) => typeof problem === 'string');
}

function metricsOf(hub: Hub): Metric[] {
  const { store, refusals } = hub.parts;
  const { quarantine } = hub.admission;
  const { pendingFromMs, staleFromMs, solvedBeforeMs } = hub.loop;
  const behindMs = pendingFromMs === undefined ? undefined : store.observations.firstFrom(pendingFromMs);
  const labelled = (name: string, help: string, label: string, values: Iterable<[string, number]>): Metric[] =>
    [...values].map(([key, value]) => ({ name, help, value, labels: { [label]: key } }));
  const evicted = Object.entries(store.fact('evicted') ?? { epochs: 0, solutions: 0 });
  return [
    ...labelled('epochs_solved_total', 'Network epochs solved', 'pass', Object.entries(hub.loop.counts)),
    ...labelled('refused_total', 'Messages, logins and clients turned away', 'reason', refusals.counts),
    ...quarantine.counts().map(({ station, reason, records }) => ({
      name: 'set_aside_records',
      help: 'Records that were not admitted, and are kept',
      value: records,
      labels: { station, reason },
    })),
    ...labelled(
      'set_aside_dropped_total',
      'Records set aside and then dropped for want of room',
      'station',
      quarantine.dropped,
    ),
    ...labelled('damaged_rows', 'Rows of the store that were found damaged', 'kind', store.damage.counts()),
    ...labelled('site_lost_epochs_total', 'Epochs that a site gave up', 'station', store.stations.lostEpochs()),
    ...labelled('evicted_total', 'Rows that the disk guard removed ahead of their time', 'kind', evicted),
    {
      name: 'pending_seconds',
      help: 'The span of results that wait to be solved again',
      value: pendingFromMs === undefined ? 0 : Math.max(1, solvedBeforeMs - (behindMs ?? solvedBeforeMs)) / 1000,
    },
    {
      name: 'stale_seconds',
      help: 'The span of results that lack data which have since come; sessions and the joint adjustment follow later',
      value:
        staleFromMs === undefined
          ? 0
          : Math.max(1, solvedBeforeMs - (store.observations.firstFrom(staleFromMs) ?? solvedBeforeMs)) / 1000,
    },
    { name: 'store_bytes', help: 'The size of the database', value: store.size().bytes },
    {
      name: 'disk_free_bytes',
      help: 'Free space where the database lies',
      value: Math.round(hub.retention.freeMb * 1e6),
    },
  ];
}

function stationsOf(hub: Hub): StationView[] {
  const tallies = hub.parts.store.stations.tallies();
  const placed = new Map(hub.loop.network?.stations.map(({ id, markerEcefM }) => [id, markerEcefM]));
  return hub.parts.config.stations.map(({ id, role, markerEcefM }) => ({
    id,
    role,
    markerEcefM: placed.get(id) ?? markerEcefM,
    epochsStored: tallies.get(id)?.epochs ?? 0,
    lastEpochMs: hub.aligner.lastMsOf(id),
    health: hub.healths.of(id),
    solution: hub.loop.newestOf(id),
  }));
}

/** A hub as HTTP sees it. */
export function viewOf(hub: Hub, surroundings: Surroundings): HubView {
  const { config, store } = hub.parts;
  const { loop, announcer, operations } = hub;
  return {
    name: config.name,
    reference: config.reference,
    get settings(): MonitorSettings {
      return operations.settings;
    },
    status: async (): Promise<HubStatus> => {
      const { problems } = await loop.look();
      return {
        latest:
          loop.latest?.result ?? (loop.solvedBeforeMs > 0 ? { gpsMs: hub.nowMs, fiducials: [], sky: [] } : undefined),
        ageS: loop.ageMs / 1000,
        intervalMs: hub.aligner.intervalMs,
        live: loop.latest?.live ?? false,
        problems: [...new Set([...problemsOf(hub), ...problems, ...surroundings.problems()])],
        metrics: [...metricsOf(hub), ...surroundings.metrics()],
      };
    },
    stations: () => stationsOf(hub),
    overview: async () => ({ movements: (await loop.look()).movements, alarms: announcer.all() }),
    solutions: (station, { fromMs, toMs, limit }) => loop.solutions(station, fromMs, toMs, limit),
    finals: (station, { fromMs, toMs, limit }) => store.results.firstSolutions(station, fromMs, toMs, limit, 'final'),
    sessions: (station, span, { fromMs, toMs, limit }) =>
      store.results.firstSessions(station, span, fromMs, toMs, limit),
    corrections: ({ fromMs, toMs, limit }) => store.results.corrections(fromMs, toMs, limit),
    batteries: (station, { fromMs, toMs, limit }) => store.stations.batteries(station, fromMs, toMs, limit),
    alarmLog: ({ fromMs, toMs, limit }) => store.alarms.list(fromMs, toMs, limit),
    warnings: ({ fromMs, toMs, limit }) => store.warnings.list(fromMs, toMs, limit),
    actions: ({ fromMs, toMs, limit }) => store.actions.list(fromMs, toMs, limit),
    acknowledge: (station, rule, by, comment) => operations.acknowledge(station, rule, by, comment),
    act: (request) => operations.act(request),
  };
}
