import { STANDARD_INPUT } from '../../config/site.js';
import { loadMaintained } from '../../site/maintenance/maintained.js';
import { PipedSource } from '../../site/receiver/piped.js';
import { openSerialPort } from '../../site/receiver/port.js';
import { Receiver } from '../../site/receiver/receiver.js';
import { Site } from '../../site/site.js';

export async function runSite(path: string, version: string): Promise<void> {
  const { config, log, notices, attach } = loadMaintained(path, version);
  const site = await Site.open({
    config,
    log,
    notices,
    version,
    createSource: (stream, room) =>
      config.receiver.port === STANDARD_INPUT
        ? new PipedSource(process.stdin, stream, room)
        : new Receiver({ config: config.receiver, stream, log, openPort: openSerialPort }),
  });
  const detach = attach(site);
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => site.stop(0, `it got ${signal}`));
  const { exitCode } = await site.run().finally(detach);
  // A name look-up or a port may still hang.
  process.stderr.write('', () => process.exit(exitCode));
}
