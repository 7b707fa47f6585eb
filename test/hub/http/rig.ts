// The real HTTP server over a real store and monitor, filled with seeded solutions in place of a solver's.

import { Announcer } from '../../../src/hub/announcer.js';
import { accountsOf } from '../../../src/hub/http/access.js';
import { serveHttp } from '../../../src/hub/http/server.js';
import { Operations } from '../../../src/hub/operations.js';
import { Store } from '../../../src/hub/store/store.js';
import { Monitor } from '../../../src/monitor/monitor.js';
import { dashboardAssets } from '../../../src/web/dashboard.js';
import { configWith } from '../../monitor/series.js';

export const RULES = `alarms:
  - { name: step, level: critical, displacement: { horizontalMm: 20 } }
  - { name: quiet, silence: 30min }`;

const SKY = [
  { satellite: 'G07', azimuthRad: Math.PI / 2, elevationRad: Math.PI / 6, disturbed: false },
  { satellite: 'G09', azimuthRad: -1, elevationRad: 1.2, disturbed: true },
];

function correctionsAt(gpsMs) {
  const corrections = Object.entries({ WEST: 0.04, EAST: -0.02 }).map(([to, slopeM]) => {
    const satellites = SKY.map((each, index) => ({ ...each, valueM: 0.5 + slopeM * index, sdM: 0.003, fixed: true }));
    return { from: 'BASE', to, kind: 'fiducial', satellites };
  });
  return { gpsMs, corrections };
}

/** `state` is the hub's condition, which a test may change; `add` stores more results. */
export async function serveResults(epochs, { lines = RULES, config = configWith(lines), token, ...options } = {}) {
  const store = Store.open(config.hub.dataDir, config.name);
  store.stations.register(config.stations.map(({ id }) => id));
  let monitor = new Monitor(config, config.monitor);
  const state = { ageS: 1, live: true, intervalMs: 30_000, problems: [], healths: {}, count: 0, latest: undefined };
  const { results } = store;
  const announcer = new Announcer(store, () => {});
  const add = (more) =>
    store.transaction(() => {
      for (const result of more) {
        const { sessions, alarms } = monitor.add(result);
        for (const solution of result.solutions) results.addSolution(solution);
        for (const session of sessions) results.addSession(session);
        if (alarms.length > 0) announcer.review(monitor.alarms(), result.gpsMs, () => true);
        if (state.count++ % 10 === 0) results.addCorrections(correctionsAt(result.gpsMs));
        state.latest = { ...result, sky: SKY };
      }
    });
  add(epochs);
  const operations = new Operations({
    config,
    store,
    announcer,
    nowMs: () => state.latest?.gpsMs ?? 0,
    onSettings(settings) {
      monitor = new Monitor(config, settings, monitor.checkpoint());
      monitor.recallZeros((station, fromMs) => results.solutions(station, fromMs, Number.MAX_SAFE_INTEGER));
    },
  });
  const view = {
    name: config.name,
    reference: config.reference,
    get settings() {
      return operations.settings;
    },
    status: () => ({
      ...state,
      problems: [...state.problems, ...monitor.problems().map(({ message }) => message)],
      metrics: [{ name: 'epochs_solved_total', help: 'Epochs.', value: state.count }],
    }),
    stations: () =>
      config.stations.map((station) => {
        const solution = results.newestSolution(station.id);
        const lastEpochMs = (solution ?? state.latest)?.gpsMs;
        return { ...station, epochsStored: state.count, lastEpochMs, solution, health: state.healths[station.id] };
      }),
    overview: () => ({ ...monitor.overview(), alarms: announcer.all() }),
    solutions: (station, { fromMs, toMs, limit }) => results.firstSolutions(station, fromMs, toMs, limit),
    sessions: (station, span, { fromMs, toMs, limit }) => results.firstSessions(station, span, fromMs, toMs, limit),
    corrections: ({ fromMs, toMs, limit }) => results.corrections(fromMs, toMs, limit),
    alarmLog: ({ fromMs, toMs, limit }) => store.alarms.list(fromMs, toMs, limit),
    finals: (station, { fromMs, toMs, limit }) => results.firstSolutions(station, fromMs, toMs, limit, 'final'),
    batteries: (station, { fromMs, toMs, limit }) => store.stations.batteries(station, fromMs, toMs, limit),
    warnings: ({ fromMs, toMs, limit }) => store.warnings.list(fromMs, toMs, limit),
    actions: ({ fromMs, toMs, limit }) => store.actions.list(fromMs, toMs, limit),
    acknowledge: (...request) => operations.acknowledge(...request),
    act: (request) => operations.act(request),
  };
  const [failures, warnings] = [[], []];
  const assets = await dashboardAssets();
  const server = await serveHttp({
    view,
    host: '127.0.0.1',
    port: 0,
    assets,
    accounts: accountsOf({ token, ...config.hub.http }, (text) => warnings.push(text)),
    display: config,
    onError: (error) => failures.push(error),
    ...options,
  });
  return {
    url: server.url,
    view,
    state,
    store,
    add,
    /** Stores what a hub keeps beside its results: the positions and the zeros. */
    keepRecords() {
      const stations = config.stations.map((each) => ({ ...each, antennaOffsetEnuM: [0, 0, 0] }));
      store.setFact('network', { reference: config.reference, stations });
      for (const record of monitor.records()) store.records.set(record.station, { ...record, places: {} });
    },
    failures,
    warnings,
    config,
    get: async (route, init?) => (await fetch(server.url + route, init)).json(),
    async close() {
      await server.close();
      store.close();
    },
  };
}

/** Runs `body` with a server that is then stopped, whatever happens. */
export async function withServer(epochs, options, body) {
  const rig = await serveResults(epochs, options);
  try {
    await body(rig);
  } finally {
    await rig.close();
  }
}
