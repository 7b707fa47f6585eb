import type { Command } from 'commander';
import { loadSiteConfig, type SiteConfig, STANDARD_INPUT } from '../config/site.js';
import { decodeHealth } from '../link/health.js';
import { checkBroker } from '../site/doctor/broker.js';
import { about, type Finding } from '../site/doctor/finding.js';
import { checkReceiver, findingsOf } from '../site/doctor/receiver.js';
import { checkFolder, checkPort } from '../site/doctor/system.js';
import { askHolder } from '../site/lock.js';
import { openSerialPort } from '../site/receiver/port.js';

async function* diagnose(config: SiteConfig): AsyncGenerator<Finding> {
  const { receiver, dataDir } = config;
  yield about('configuration').ok(`${config.path}: site ${config.station} of ${config.network}`);
  yield* checkFolder(dataDir, '/');
  const port = receiver.port === STANDARD_INPUT ? [] : checkPort(receiver.port, '/');
  yield* port;
  // A running site has the port, and knows more of the receiver than a few seconds would show.
  const answer = await askHolder(dataDir);
  const health = answer && decodeHealth(answer);
  if (health) yield* findingsOf('running site', health);
  else if (answer) yield about('data folder').fault('another groundwatch holds it, and gives no report of health');
  else if (port.length > 0 && port.every(({ verdict }) => verdict !== 'fault')) {
    yield* await checkReceiver(receiver, openSerialPort);
  }
  yield* await checkBroker(config);
}

export function define(command: Command): void {
  command.argument('<site.yaml>', "the site's configuration").action(async (path: string): Promise<void> => {
    for await (const { verdict, subject, text } of diagnose(loadSiteConfig(path))) {
      process.stdout.write(`${verdict.padEnd(8)} ${subject.padEnd(14)} ${text}\n`);
      if (verdict === 'fault') process.exitCode = 1;
    }
  });
}
