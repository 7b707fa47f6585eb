// The real HTTP server over a real store and monitor, filled with seeded solutions in place of a solver's.
import { serveHttp } from '../../../src/hub/http/server.js';
import { Store } from '../../../src/hub/store/store.js';
import { Monitor } from '../../../src/monitor/monitor.js';
import { dashboardAssets } from '../../../src/web/dashboard.js';
import { configWith } from '../../monitor/series.js';
import { scratch } from '../../support/cli.js';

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
export async function serveResults(epochs, { lines = RULES, ...options } = {}) {
  const config = configWith(lines);
  const store = Store.open(scratch(), config.name);
  store.stations.register(config.stations.map(({ id }) => id));
  const monitor = new Monitor(config, config.monitor);
  const state = { ageS: 1, live: true, intervalMs: 30_000, problems: [], healths: {}, count: 0, latest: undefined };
  const { results } = store;
  const add = (more) =>
    store.transaction(() => {
      for (const result of more) {
        const { sessions, alarms } = monitor.add(result);
        for (const solution of result.solutions) results.addSolution(solution);
        for (const session of sessions) results.addSession(session);
        for (const alarm of alarms) store.alarms.add(alarm);
        if (state.count++ % 10 === 0) results.addCorrections(correctionsAt(result.gpsMs));
        state.latest = { ...result, sky: SKY };
      }
    });
  add(epochs);
  const view = {
    name: config.name,
    reference: config.reference,
    settings: config.monitor,
    status: () => ({ ...state, metrics: [{ name: 'epochs_solved_total', help: 'Epochs.', value: state.count }] }),
    stations: () =>
      config.stations.map((station) => {
        const solution = results.newestSolution(station.id);
        const lastEpochMs = (solution ?? state.latest)?.gpsMs;
        return { ...station, epochsStored: state.count, lastEpochMs, solution, health: state.healths[station.id] };
      }),
    overview: () => monitor.overview(),
    solutions: (station, { fromMs, toMs, limit }) => results.firstSolutions(station, fromMs, toMs, limit),
    sessions: (station, span, { fromMs, toMs, limit }) => results.firstSessions(station, span, fromMs, toMs, limit),
    corrections: ({ fromMs, toMs, limit }) => results.corrections(fromMs, toMs, limit),
    alarmLog: ({ fromMs, toMs, limit }) => store.alarms.list(fromMs, toMs, limit),
    acknowledge(station, rule, by) {
      const event = monitor.alarms().find((each) => each.station === station && each.rule === rule);
      return event?.state === 'raised'
        ? Object.assign(event, { acknowledged: { gpsMs: state.latest.gpsMs, by } })
        : undefined;
    },
  };
  const failures = [];
  const assets = await dashboardAssets();
  const server = await serveHttp({
    view,
    host: '127.0.0.1',
    port: 0,
    assets,
    onError: (error) => failures.push(error),
    ...options,
  });
  return {
    url: server.url,
    view,
    state,
    store,
    add,
    failures,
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
