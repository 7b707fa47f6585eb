import type { Command } from 'commander';
import { scanRecording } from '../files/recordings/scan.js';
import { summarise } from '../files/recordings/summary.js';
import type { GpsMs } from '../gnss/time.js';
import { dateOption } from './arguments.js';
import { summaryText } from './inspect/text.js';

export function define(command: Command): void {
  command
    .argument('<file>', 'UBX, RTCM 3 or RINEX; plain, Hatanaka, gzip, .Z or zip')
    .option('--json', 'print one JSON object')
    .addOption(dateOption())
    .action(async (path: string, options: { json?: boolean; date?: GpsMs }): Promise<void> => {
      const scan = await scanRecording(path, options.date);
      const summary = summarise(scan);
      const text = options.json ? `${JSON.stringify(summary, null, 2)}\n` : summaryText(summary);
      await new Promise((resolve) => process.stdout.write(text, resolve));
      if (scan.cut) throw scan.cut;
    });
}
