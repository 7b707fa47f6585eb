import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { loadNetworkConfig, type NetworkConfig } from '../config/network.js';
import { InputError } from '../errors.js';
import { formatGpsTime } from '../gnss/time.js';
import { salvageAtOnce } from '../hub/salvage.js';
import { STORE_FILE } from '../hub/store/folder.js';
import { giveToOwner, restore } from '../hub/store/restore.js';

export function define(command: Command): void {
  command
    .argument('<network.yaml>', "the hub's configuration; stop the hub first")
    .argument('[backup]', 'a file that "groundwatch backup", or the hub itself, has written')
    .option('--salvage', 'with no backup: check the store, and if it is damaged, rebuild it from all that can be read')
    .action((path: string, backup: string | undefined, { salvage }: { salvage?: boolean }): void => {
      if ((backup === undefined) === !salvage) throw new InputError('give either a backup or --salvage');
      const config = loadNetworkConfig(path);
      const lines = backup === undefined ? salvaged(config) : restored(config, backup);
      process.stdout.write(`${lines.join('\n')}\n`);
    });
}

function restored({ hub, name }: NetworkConfig, backup: string): string[] {
  const { lastMs, replaced } = restore(backup, hub.dataDir, name);
  const reach = lastMs === undefined ? 'It holds no epochs.' : `Its data end at ${formatGpsTime(lastMs)} GPS time.`;
  return [
    `Restored ${join(hub.dataDir, STORE_FILE)}, and checked it. ${reach}`,
    ...(replaced ? [`The store that was there is kept as ${replaced}; remove it once all is well.`] : []),
    'Start the hub. The sites then send again what it lacks.',
  ];
}

function salvaged({ hub: { dataDir }, name }: NetworkConfig): string[] {
  const path = join(dataDir, STORE_FILE);
  if (!existsSync(path)) throw new InputError(`there is no store at ${path}; check hub.dataDir, or give a backup`);
  try {
    const lines = salvageAtOnce(dataDir, name);
    return lines.length > 0 ? lines : [`${path} is sound, and was left as it is.`];
  } finally {
    giveToOwner(dataDir);
  }
}
