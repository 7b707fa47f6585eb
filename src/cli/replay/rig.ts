import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { HubConfig } from '../../config/hub.js';
import type { NetworkConfig } from '../../config/network.js';
import { type HubService, type ServiceOptions, startHub } from '../hub/service.js';
import { whenAborted } from '../signals.js';
import { Sites } from './sites.js';

const POLL_MS: number = 5;
/** Far longer than any step takes, even while a hundred sites start on a Pi. */
const STALL_MS: number = 300_000;

export interface Rig {
  service: HubService;
  sites: Sites;
  /** Resolves when `isMet` holds. Rejects once the rig is stopped, and when it has waited for minutes. */
  until(isMet: () => boolean): Promise<void>;
  /** Rejects once the rig is stopped. */
  pause(ms: number): Promise<void>;
}

/** It is removed when the program ends. */
export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'groundwatch-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return folder;
}

/** A hub of its own, in a temporary folder and on free ports: nothing of the network's real hub is touched. */
function hubIn(folder: string, http: HubConfig['http'], notify?: HubConfig['notify']): HubConfig {
  return {
    dataDir: join(folder, 'hub'),
    mqtt: { kind: 'embedded', listen: { host: '127.0.0.1', port: 0 } },
    http,
    notify: notify ?? { routes: [], remindEveryMs: 0, escalateAfterMs: 0, problemsAfterMs: 0 },
    health: [],
    deadlineSeconds: 2,
    shares: new Map(),
    retention: { observationDays: 2, solutionDays: 30, minFreeMb: 0, asideMb: 10 },
  };
}

/** Runs `drive` with a hub, its broker and a site for each station; then, or once `signal` aborts, removes them all. */
export async function withRig(
  config: NetworkConfig,
  options: ServiceOptions & { signal: AbortSignal; notify?: HubConfig['notify'] },
  drive: (rig: Rig) => Promise<void>,
): Promise<void> {
  const folder = temporaryFolder();
  const stations = config.stations.map((station) => ({ ...station, source: undefined }));
  // The hub reads `navigation` too. UBX rounds those orbits by tenths of a millimetre, which can tip a decision.
  const service = await startHub({ ...config, stations, hub: hubIn(folder, config.hub.http, options.notify) }, options);
  const sites = new Sites({
    network: config.name,
    stations: stations.map(({ id }) => id),
    brokerUrl: service.brokerUrl,
    folder,
  });
  const ending = new AbortController();
  void whenAborted(options.signal).then(() => ending.abort());
  const pause = (ms: number): Promise<void> => sleep(Math.max(0, ms), undefined, { signal: ending.signal });
  const until = async (isMet: () => boolean): Promise<void> => {
    for (const startedAtMs = performance.now(); ; await pause(POLL_MS)) {
      ending.signal.throwIfAborted();
      if (isMet()) return;
      if (performance.now() - startedAtMs > STALL_MS)
        throw new Error('the sites and the hub have stopped making progress');
    }
  };
  try {
    const isConnected = ({ id }: { id: string }): boolean => service.hub.healths.of(id) !== undefined;
    const work = until(() => stations.every(isConnected)).then(() => drive({ service, sites, until, pause }));
    await Promise.race([work, service.failed, sites.failed]);
  } catch (error) {
    if (!options.signal.aborted) throw error;
  } finally {
    ending.abort();
    await sites.stop();
    await service.stop();
  }
}
