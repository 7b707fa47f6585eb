import { statSync } from 'node:fs';
import type { Command } from 'commander';
import { loadNetworkConfig } from '../config/network.js';
import { backUp } from '../hub/store/backup.js';

export function define(command: Command): void {
  command
    .argument('<network.yaml>', "the hub's configuration")
    .requiredOption('--out <file>', 'the copy, which "groundwatch restore" puts back')
    .action((path: string, { out }: { out: string }): void => {
      backUp(loadNetworkConfig(path).hub, out);
      process.stdout.write(`Wrote ${out} (${(statSync(out).size / 1e6).toFixed(1)} MB), and checked it.\n`);
    });
}
