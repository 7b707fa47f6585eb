import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import pino from 'pino';
import { loadNetworkConfig } from '../config/network.js';
import { Watchdog } from '../site/watchdog.js';
import { keepHubRunning } from './hub/keep-running.js';
import { stopRequest } from './signals.js';

export function define(command: Command): void {
  command.argument('<network.yaml>', 'the stations, the alarms and the hub').action(run);
}

async function run(path: string): Promise<void> {
  // Where memory is plentiful, V8 lets the heap grow to four times what is in use before it collects.
  // It would also give short-lived objects 48 MB.
  for (const flag of ['--heap-growing-percent=30', '--semi-space-growth-factor=1']) setFlagsFromString(flag);
  const config = loadNetworkConfig(path);
  const stopping = stopRequest();
  const formatters = { level: (level: string): object => ({ level }) };
  const log = pino({ base: undefined, formatters, timestamp: pino.stdTimeFunctions.isoTime }, process.stderr);
  const watchdog = new Watchdog();
  await keepHubRunning(config, { log, onProgress: () => watchdog.feed() }, stopping, ({ brokerUrl, httpUrl }): void => {
    log.info(`hub of ${config.name}: broker ${brokerUrl}, dashboard ${httpUrl}, data in ${config.hub.dataDir}`);
    watchdog.ready();
  });
  log.info('stopped');
}
