import { Counter, Gauge, Registry } from 'prom-client';
import { deviations } from '../../formats/results/series.js';
import type { Vector3 } from '../../gnss/frames.js';
import { gpsToUnixMs } from '../../gnss/time.js';
import type { Health } from '../../link/health.js';
import { applies } from '../../monitor/settings.js';
import { isStale, stationsJson } from './state.js';
import type { HubView } from './view.js';
import type { Snapshot } from './watch.js';

type Labels = Readonly<Record<string, string>>;
type Put = (name: string, help: string, value: number | boolean | undefined, labels?: Labels) => void;

const AXES: readonly string[] = ['east', 'north', 'up'];

const SITE_GAUGES: readonly (readonly [
  name: string,
  help: string,
  read: (health: Health) => number | boolean | undefined,
])[] = [
  ['site_ok', '1 while the site reports that data flow and nothing is amiss.', ({ state }) => state === 'ok'],
  ['site_spool_records', 'Records that the site has yet to deliver.', ({ spoolDepth }) => spoolDepth],
  ['site_cn0_dbhz', 'Mean signal strength.', ({ cn0DbHz }) => cn0DbHz],
  ['site_disk_free_bytes', "Free space on the site's disk.", ({ diskFreeMb }) => diskFreeMb && diskFreeMb * 1e6],
  ['site_temperature_celsius', "The site's processor temperature.", ({ temperatureC }) => temperatureC],
  ['site_battery_volts', "The voltage of the site's battery.", ({ batteryV }) => batteryV],
  ['site_under_voltage', '1 while the supply is too low.', ({ underVoltage }) => underVoltage],
];

/** Prometheus's text. The registry is made anew for each scrape, so that no value outlives its source. */
export async function metricsText(view: HubView, snapshot: Snapshot): Promise<{ text: string; type: string }> {
  const registry = new Registry();
  registry.setDefaultLabels({ network: view.name });
  const put: Put = (short, help, value, labels = {}) => {
    if (value === undefined || !Number.isFinite(Number(value))) return;
    const name = `groundwatch_${short}`;
    const options = { name, help, labelNames: Object.keys(labels), registers: [registry] };
    const metric =
      registry.getSingleMetric(name) ?? (name.endsWith('_total') ? new Counter(options) : new Gauge(options));
    (metric as Gauge).inc(labels, Number(value));
  };
  const { status } = snapshot;
  const unixS = status.latest && gpsToUnixMs(status.latest.gpsMs) / 1000;
  put('latest_epoch_timestamp_seconds', 'The newest solved epoch, in Unix time (UTC).', unixS);
  put('result_age_seconds', 'Time since an epoch was last solved.', status.ageS);
  put('stale', '1 while the results are old or come from a backlog.', isStale(status));
  put('problems', 'How many problems the status lists.', status.problems.length);
  put('resident_memory_bytes', "The hub's resident memory.", process.memoryUsage.rss());
  for (const { name, help, value, labels } of status.metrics) put(name, help, value, labels);
  putStations(view, snapshot, put);
  putAlarms(view, snapshot, put);
  return { text: await registry.metrics(), type: registry.contentType };
}

function putStations(view: HubView, snapshot: Snapshot, put: Put): void {
  for (const station of stationsJson(view, snapshot)) {
    const { id, epochsStored, stale, solution, health, fiducial, displacement: shown } = station;
    const labels = { station: id };
    const putAxes = (name: string, help: string, enu: Vector3 | undefined): void => {
      for (const [index, axis] of AXES.entries()) put(name, help, enu?.[index], { ...labels, axis });
    };
    const { displacement, velocity } = snapshot.overview.movements.get(id) ?? {};
    put('station_epochs_stored', 'Epochs of observations in the store.', epochsStored, labels);
    put('station_stale', '1 while the station has no recent results.', stale, labels);
    put('station_watched', '1 while its movement would raise an alarm.', station.watched, labels);
    put('station_muted', '1 while nothing is sent of it.', station.muted !== undefined, labels);
    put('station_fixed', '1 while its integers are fixed.', solution && !stale && solution.status === 'fixed', labels);
    put(
      'station_satellites',
      'Satellites in its last solution.',
      solution?.satellites ?? fiducial?.fixedSatellites,
      labels,
    );
    const averaged = 'From the zero: the mean of the last five fixed minutes, or of the epochs since a jump.';
    putAxes('displacement_meters', averaged, displacement?.enu);
    put('displacement_meters', averaged, shown?.alongM, { ...labels, axis: 'along' });
    put('displacement_meters', averaged, shown?.acrossM, { ...labels, axis: 'across' });
    put('displacement_epochs', 'How many fixed solutions that is the mean of.', shown?.averaged?.epochs, labels);
    putAxes('displacement_sd_meters', 'Its standard deviation.', displacement && deviations(displacement.covariance));
    putAxes('velocity_meters_per_day', 'Over the last day at most.', velocity?.enu);
    for (const [name, help, read] of SITE_GAUGES) put(name, help, health && read(health), labels);
  }
}

function putAlarms(view: HubView, { stations, overview }: Snapshot, put: Put): void {
  const raised = new Set(
    overview.alarms.flatMap((each) => (each.state === 'raised' ? `${each.station}/${each.rule}` : [])),
  );
  for (const { name, level, condition, stations: only } of view.settings.alarms) {
    for (const station of stations) {
      if (!applies(condition.kind, station, view.reference) || only?.includes(station.id) === false) continue;
      const labels = { station: station.id, rule: name, level };
      put('alarm_raised', '1 while the alarm is raised.', raised.has(`${station.id}/${name}`), labels);
    }
  }
}
