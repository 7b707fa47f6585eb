import { join } from 'node:path';
import type { ListenAddress } from '../../config/hub.js';
import type { NetworkConfig } from '../../config/network.js';
import { MS_PER_HOUR } from '../../gnss/time.js';
import { monotonicMs } from '../../hub/log.js';
import { faultOf } from '../../hub/store/database.js';
import { explained, STORE_FILE } from '../../hub/store/folder.js';
import { markDamaged } from '../../hub/store/opening.js';
import { whenAborted } from '../signals.js';
import { type HubService, type ServiceOptions, startHub } from './service.js';

/** A disk that damages more stores than this in an hour must be replaced. */
const MOST_MENDS: number = 3;

/** Runs a hub until `stopping` aborts. If its store turns out to be damaged, the hub starts again, which mends it. */
export async function keepHubRunning(
  config: NetworkConfig,
  options: ServiceOptions,
  stopping: AbortSignal,
  onStarted: (service: HubService) => void,
): Promise<void> {
  const { dataDir } = config.hub;
  let current = config;
  for (let mendsAtMs: number[] = []; !stopping.aborted; ) {
    try {
      const service = await startHub(current, options);
      current = onSamePorts(current, service);
      try {
        onStarted(service);
        await Promise.race([whenAborted(stopping), service.failed]);
      } finally {
        await service.stop();
      }
    } catch (error) {
      mendsAtMs = [...mendsAtMs.filter((atMs) => monotonicMs() - atMs < MS_PER_HOUR), monotonicMs()];
      if (faultOf(error) !== 'damaged' || mendsAtMs.length > MOST_MENDS)
        throw explained(join(dataDir, STORE_FILE), error);
      options.log.warn('the store is damaged; the hub starts again, to mend it');
      markDamaged(dataDir);
    }
  }
}

/** Where the system chose the ports, clients must find the hub on them again. */
function onSamePorts(config: NetworkConfig, { brokerUrl, httpUrl }: HubService): NetworkConfig {
  const { mqtt, http } = config.hub;
  const chosen = (listen: ListenAddress, url: string | undefined): ListenAddress =>
    listen.port === 0 && url ? { ...listen, port: Number(new URL(url).port) } : listen;
  return {
    ...config,
    hub: {
      ...config.hub,
      mqtt: mqtt.kind === 'embedded' ? { ...mqtt, listen: chosen(mqtt.listen, brokerUrl) } : mqtt,
      http: { ...http, listen: chosen(http.listen, httpUrl) },
    },
  };
}
