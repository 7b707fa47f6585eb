// The monitor's own time and memory, on seeded solutions that need no solver.
import { serialize, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Monitor } from '../../../src/monitor/monitor.js';
import type { Network } from '../../../src/solver/network.js';
import { DAY, results } from '../../../test/monitor/series.js';
import { settingsOf, suggestedRules } from './recordings.js';

function monitorOf(ids: readonly string[]): Monitor {
  const stations = [{ id: 'BASE', role: 'fiducial' }, ...ids.map((id) => ({ id, role: 'inner' }))];
  const network = { reference: 'BASE', stations } as unknown as Network;
  return new Monitor(network, settingsOf(network, suggestedRules()));
}

/** Processor time for an epoch of 100 stations: the mean, and that of the slowest. */
export function timePerEpochMs(intervalS: number, durationS: number): { meanMs: number; slowestMs: number } {
  const stations = Array.from({ length: 100 }, (_, index) => `S${index}`);
  const monitor = monitorOf(stations);
  let [totalMs, slowestMs, epochs] = [0, 0, 0];
  for (const result of results(durationS, { intervalS, stations })) {
    const before = process.cpuUsage();
    monitor.add(result, { sessions: [] });
    const { user, system } = process.cpuUsage(before);
    totalMs += (user + system) / 1000;
    slowestMs = Math.max(slowestMs, (user + system) / 1000);
    epochs++;
  }
  return { meanMs: totalMs / epochs, slowestMs };
}

/** The size of one station's state, and the heap in use, at the end of these days. */
export function sizesOverAYear(days: readonly number[]): { stateBytes: number; heapBytes: number }[] {
  const monitor = monitorOf(['SLIP']);
  const sizes: { stateBytes: number; heapBytes: number }[] = [];
  let epochs = 0;
  for (const result of results(Math.max(...days) * DAY, { stations: ['SLIP'] })) {
    monitor.add(result, { sessions: [] });
    if (!days.includes((++epochs * 30) / DAY)) continue;
    collectGarbage();
    sizes.push({ stateBytes: serialize(monitor.checkpoint()).length, heapBytes: process.memoryUsage().heapUsed });
  }
  return sizes;
}

function collectGarbage(): void {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
}
