// A real notifier that watches a hub whose state the test sets.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadNetworkConfig } from '../../../src/config/network.js';
import { Notifier } from '../../../src/hub/notify/notifier.js';
import { START_MS } from '../../monitor/series.js';
import { scratch } from '../../support/cli.js';

const QUICK = { retryMs: 20, timeoutMs: 20_000, gatherMs: 20, gapMs: 20, burstGapMs: 20 };

export const alarm = (station, more = {}) => ({
  gpsMs: START_MS,
  station,
  rule: 'step',
  state: 'raised',
  level: 'critical',
  kind: 'displacement',
  live: true,
  message: 'horizontal displacement of 31.2 ± 1.8 mm (limit 20 mm)',
  reading: { direction: 'horizontal', value: 31.2, sd: 1.8, limit: 20 },
  unit: 'mm',
  ...more,
});

export function writeConfig(hub, label = 'Toe') {
  const path = join(scratch(), 'network.yaml');
  const stations = { BASE: { role: 'fiducial' }, SLIP: { role: 'inner', label }, ROCK: { role: 'inner' } };
  const config = { name: 'hill', timeZone: 'Europe/Rome', stations, hub: { url: 'https://hub.example.org', ...hub } };
  writeFileSync(path, JSON.stringify(config, null, 1));
  return path;
}

export async function withNotifier(path, body, { pace = {}, hub = {} } = {}) {
  const config = loadNetworkConfig(path);
  Object.assign(hub, { live: true, problems: [], healths: {}, alarms: new Map(), now: {}, actions: [], ...hub });
  const warnings = [];
  const notifier = new Notifier(config, (text) => warnings.push(text), { ...QUICK, ...pace });
  const latest = { gpsMs: START_MS, fiducials: [], sky: [] };
  const standing = (value) => ({
    rules: [{ rule: 'step', now: { direction: 'horizontal', value, sd: 2, limit: 20 } }],
  });
  const view = await notifier.watch({
    reference: 'BASE',
    status: () => ({ latest, ageS: 1, live: hub.live, problems: hub.problems, metrics: [] }),
    stations: () =>
      config.stations.map((each) => ({ ...each, health: hub.healths[each.id], solution: { ...latest, position: {} } })),
    overview: () => ({
      alarms: [...hub.alarms.values()],
      movements: new Map(Object.entries(hub.now).map(([id, value]) => [id, standing(value)])),
    }),
    actions: () => hub.actions,
    act(action) {
      hub.actions.push(action);
      return action;
    },
  });
  notifier.linkTo(undefined);
  const tell = (...events) => {
    for (const event of events) hub.alarms.set(`${event.station}/${event.rule}`, event);
    notifier.tell(events);
  };
  try {
    await body({ hub, view, tell, warnings, notifier });
  } finally {
    await notifier.stop();
  }
}
