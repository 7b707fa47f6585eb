import type { NetworkConfig } from '../../config/network.js';
import type { Bus } from '../../hub/broker/bus.js';
import { accountsOf } from '../../hub/http/access.js';
import { serveHttp } from '../../hub/http/server.js';
import { Hub, type HubParts } from '../../hub/hub.js';
import { Journal } from '../../hub/journal.js';
import type { Log } from '../../hub/log.js';
import { Notifier } from '../../hub/notify/notifier.js';
import { dashboardUrl } from '../../hub/notify/trial.js';
import { Refusals } from '../../hub/refusals.js';
import { draftOf, loadNavigation, Streams } from '../../hub/sources/streams.js';
import { viewOf } from '../../hub/status.js';
import { Store } from '../../hub/store/store.js';
import { keepOrigins } from '../../hub/stored-monitor.js';
import { hubStateMessage } from '../../hub/topics.js';
import { dashboardAssets } from '../../web/dashboard.js';
import { reportMaker } from '../../web/report-job.js';

export interface ServiceOptions extends Partial<Pick<HubParts, 'draft' | 'conductor' | 'onProgress'>> {
  log: Log;
  /** Default true. */
  http?: boolean;
}

export interface HubService {
  hub: Hub;
  brokerUrl: string;
  httpUrl?: string;
  /** Rejects if the hub fails. It never resolves. */
  failed: Promise<never>;
  stop(): Promise<void>;
}

/** Starts a hub with its store, broker, sources, notifier and dashboard. If a part cannot start, the others are stopped. */
export async function startHub(config: NetworkConfig, options: ServiceOptions): Promise<HubService> {
  const stops: (() => void | Promise<void>)[] = [];
  const stop = async (): Promise<void> => {
    for (const each of stops.splice(0).reverse()) await each();
  };
  try {
    return { ...(await startParts(config, options, (each) => stops.push(each))), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function startParts(
  config: NetworkConfig,
  { conductor, onProgress, ...options }: ServiceOptions,
  onStop: (stop: () => void | Promise<void>) => void,
): Promise<Omit<HubService, 'stop'>> {
  const { dataDir, http } = config.hub;
  const store = Store.open(dataDir, config.name);
  onStop(() => store.close());
  const log = new Journal(options.log, store);
  const warn = (message: string): void => log.warn(message);
  for (const notice of store.notices) log.warnStanding(notice);
  const notifier = new Notifier(config, warn);
  onStop(() => notifier.stop());
  const refusals = new Refusals(log);
  const bus = await createBus(config, { store, refusals, log });
  onStop(() => bus.close());

  let onFatal: HubParts['onFatal'] = (): void => {};
  const failed = new Promise<never>((_, reject): void => {
    onFatal = reject;
  });
  // The caller looks at it once all has started.
  failed.catch((): void => {});
  store.database.onDamage = onFatal;
  const draft = options.draft ?? (await draftOf(config, store, log));
  const hub = new Hub({
    config,
    draft,
    store,
    bus,
    refusals,
    log,
    conductor,
    onProgress,
    onFatal,
    onAlarms: (events) => notifier.tell(events),
  });
  onStop(() => hub.stop());
  keepOrigins(store, config.monitor);
  await loadNavigation(hub);
  const streams = new Streams(hub);
  onStop(() => streams.stop());

  const view = await notifier.watch(viewOf(hub, streams));
  onStop(() => notifier.unwatch());
  const reporting = new AbortController();
  onStop(() => reporting.abort());
  const makeReport = reportMaker(config, reporting.signal);
  notifier.mailReports(makeReport);
  let httpUrl: string | undefined;
  if (options.http ?? true) {
    const server = await serveHttp({
      ...http.listen,
      view,
      // Not into the stored warnings, which any token may read.
      accounts: accountsOf(http, (message) => options.log.warn(message)),
      display: config,
      makeReport,
      assets: await dashboardAssets(),
      onError: (error) => warn(`HTTP: ${error instanceof Error ? error.stack : error}`),
    });
    onStop(() => server.close());
    httpUrl = server.url;
    notifier.linkTo(dashboardUrl({ ...http.listen, port: Number(new URL(httpUrl).port || 80) }));
  }
  await hub.start();
  streams.start();
  return { hub, brokerUrl: bus.url, httpUrl, failed };
}

/** Only the one that is used is loaded. */
async function createBus(
  { name, hub: { mqtt } }: NetworkConfig,
  { store, refusals, log }: Pick<HubParts, 'store' | 'refusals' | 'log'>,
): Promise<Bus> {
  const farewell = hubStateMessage(name, 'offline');
  if (mqtt.kind === 'external') {
    const { ExternalBroker } = await import('../../hub/broker/external.js');
    return new ExternalBroker(mqtt, farewell, log);
  }
  const { EmbeddedBroker } = await import('../../hub/broker/embedded.js');
  return new EmbeddedBroker(mqtt, { database: store.database, refusals, log });
}
