// An endless receiver for the site's benchmarks: one buffer for each second.
import { existsSync, readFileSync } from 'node:fs';
import { UbxEncoder } from '../../src/formats/ubx/encoder.ts';
import { encodeFrame, RXM_RAWX, UbxFramer } from '../../src/formats/ubx/frame.ts';
import { fromGpsMs, toGpsMs } from '../../src/gnss/time.ts';
import { SimulatedNetwork } from '../../src/sim/network.ts';
import { sharedData } from '../../test/support/needs.ts';

/** The fullest sky among the F9P captures, with its subframes. */
const CAPTURE = '20230919-114418.ubx';

/** The capture's frames over and over, with only the time of each RAWX changed. */
function* repeated(bytes) {
  const frames = new UbxFramer().push(bytes);
  let gpsMs = 0;
  let second = [];
  for (;;) {
    for (const { type, payload } of frames) {
      if (type === RXM_RAWX && payload[11] === 0) continue;
      const copy = Buffer.from(payload);
      if (type === RXM_RAWX) {
        gpsMs = 1000 + (gpsMs || toGpsMs({ week: copy.readUInt16LE(8), towS: Math.round(copy.readDoubleLE(0)) }));
        copy.writeDoubleLE(fromGpsMs(gpsMs).towS, 0);
        copy.writeUInt16LE(fromGpsMs(gpsMs).week, 8);
      }
      second.push(encodeFrame(type, copy));
      if (type !== RXM_RAWX) continue;
      yield Buffer.concat(second);
      second = [];
    }
  }
}

function* simulated() {
  const encoder = new UbxEncoder();
  for (const epoch of new SimulatedNetwork({ durationS: Infinity, intervalS: 1 }).epochs({ only: ['HKKY'] })) {
    const orbits = epoch.ephemerides.map((ephemeris) => encoder.ephemeris(ephemeris));
    if (epoch.stations.has('HKKY')) yield Buffer.concat([...orbits, encoder.epoch(epoch.stations.get('HKKY'))]);
  }
}

export function f9pSeconds() {
  const path = sharedData('formats/ubx', CAPTURE);
  if (existsSync(path)) return { origin: `a real ZED-F9P capture, repeated`, seconds: repeated(readFileSync(path)) };
  return { origin: 'a simulated two-band receiver, since the real data are absent', seconds: simulated() };
}
