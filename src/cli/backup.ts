import { statSync } from 'node:fs';
import type { Command } from 'commander';
import { loadNetworkConfig } from '../config/network.js';
import { backUp } from '../hub/store/backup.js';
import { Store } from '../hub/store/store.js';

export function define(command: Command): void {
  command
    .argument('<network.yaml>', "the hub's configuration")
    .requiredOption('--out <file>', 'the copy; to restore it, stop the hub and make it hub.db in an empty hub.dataDir')
    .action((path: string, { out }: { out: string }): void => {
      const { hub } = loadNetworkConfig(path);
      const store = Store.read(hub.dataDir);
      try {
        backUp(store, out, hub);
      } finally {
        store.close();
      }
      process.stdout.write(`Wrote ${out} (${(statSync(out).size / 1e6).toFixed(1)} MB), and checked it.\n`);
    });
}
