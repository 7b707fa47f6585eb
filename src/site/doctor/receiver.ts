import { setTimeout as sleep } from 'node:timers/promises';
import type { ReceiverConfig } from '../../config/site.js';
import type { Health } from '../../link/health.js';
import { judgeHealth } from '../health.js';
import { Log } from '../log.js';
import type { OpenPort } from '../receiver/port.js';
import { Receiver } from '../receiver/receiver.js';
import { isLowerBand } from '../receiver/signals.js';
import { ReceiverStream } from '../receiver/stream.js';
import { about, type Finding } from './finding.js';

/** Enough for the search through every speed and the set-up. */
const PATIENCE_MS: number = 40_000;
/** Once it is set up, a receiver with a sky gives three epochs in this time. */
const LISTEN_MS: number = 8000;

export function findingsOf(subject: string, health: Health): Finding[] {
  const { ok, warning, fault } = about(subject);
  const problems = health.problems.map((text, index) =>
    (index === 0 && health.state === 'fault' ? fault : warning)(text),
  );
  if (health.state === 'fault') return problems;
  const sky = `${health.satellites} satellites at ${health.cn0DbHz ?? '?'} dB-Hz, GPS time ${health.gpsTime}`;
  const bands = health.signals?.split(' ').filter(Boolean) ?? [];
  const use = bands.some(isLowerBand)
    ? 'two bands, as a fiducial needs'
    : 'one band: enough for an inner station, but not for a fiducial';
  const signals = bands.length > 0 ? [ok(`signals ${health.signals}; ${use}`)] : [];
  return [ok(health.receiver ? `${health.receiver}: ${sky}` : sky), ...signals, ...problems];
}

/** Does with the receiver what a site would, for a few epochs. */
export async function checkReceiver(config: ReceiverConfig, openPort: OpenPort): Promise<Finding[]> {
  let epochs = 0;
  const stream = new ReceiverStream((items) => {
    epochs += items.filter(({ kind }) => kind === 'epoch').length;
  });
  const source = new Receiver({ config, stream, log: new Log(() => undefined), openPort });
  const stopping = new AbortController();
  const running = source.run(stopping.signal);
  let endMs = performance.now() + PATIENCE_MS;
  while (performance.now() < endMs && !source.fault && !(source.settled && epochs >= 3)) {
    await sleep(100);
    if (source.settled) endMs = Math.min(endMs, performance.now() + LISTEN_MS);
  }
  const nowMs = performance.now();
  const health = judgeHealth({ nowMs, stream, source, intervalMs: 0, keptAtMs: nowMs, machine: {}, problems: [] });
  stopping.abort();
  await running;
  return findingsOf('receiver', health);
}
