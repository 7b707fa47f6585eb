import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { UbxDecoder } from '../../src/formats/ubx/decoder.ts';
import { encodeFrame, RXM_RAWX } from '../../src/formats/ubx/frame.ts';
import { encodeRawx } from '../../src/formats/ubx/measurements.ts';
import { addSeconds } from '../../src/gnss/time.ts';
import { decodeRecord } from '../../src/link/records.ts';
import { SimulatedNetwork } from '../../src/sim/network.ts';
import { Intake } from '../../src/site/intake.ts';
import { epochAt, START_MS, secondOf, span } from './rig.ts';

const through = (config, items) => {
  const intake = new Intake(config);
  return items.flatMap((item) => intake.take(item) ?? []).map(decodeRecord);
};
const kept = (config, epochs) =>
  through(
    config,
    epochs.map((epoch) => ({ kind: 'epoch', epoch })),
  ).map(({ epoch }) => epoch);
const slipsOf = (epochs) =>
  epochs.flatMap((epoch) =>
    epoch.signals.filter(({ slip }) => slip).map(({ satellite }) => `${secondOf(epoch)} ${satellite}`),
  );

test('thinning keeps the round epochs, with their own time tags, also where those lie just short', () => {
  const epochs = span(1, 62).map((second) => ({ ...epochAt(second), time: addSeconds(epochAt(second).time, -0.005) }));
  const thinned = kept({ intervalSeconds: 30 }, epochs);
  assert.equal(thinned.map(secondOf), [30, 60]);
  assert.ok(Math.abs(thinned[0].time.towS - epochs[29].time.towS) < 1e-9);
});

test('a lost lock, a half-cycle change or a poor phase in a dropped epoch marks the next phase that is kept', () => {
  const [LOCK, DEVIATION, STATUS] = [24, 28, 30];
  const block = (satellite) => 16 + 32 * (satellite - 1);
  const frames = span(0, 31).map((second) => {
    const payload = Buffer.from(encodeRawx(epochAt(second)));
    if (second === 3) payload.writeUInt16LE(0, block(1) + LOCK);
    if (second >= 14) payload[block(2) + STATUS] |= 8;
    if (second === 17) payload[block(3) + DEVIATION] = 15;
    // The fourth slips in a dropped epoch and has no phase in the next that is kept.
    if (second === 8) payload.writeUInt16LE(0, block(4) + LOCK);
    if (second === 10) payload[block(4) + STATUS] &= ~2;
    return encodeFrame(RXM_RAWX, payload);
  });
  const records = through({ intervalSeconds: 10 }, new UbxDecoder().push(Buffer.concat(frames)));
  assert.equal(slipsOf(records.map(({ epoch }) => epoch)), ['10 G01', '20 G02', '20 G03', '20 G04']);
});

test('with no interval all is kept but repeats; a slow stream off the round times is not thrown away', () => {
  const seconds = (config, list) =>
    kept(
      config,
      list.map((second) => epochAt(second)),
    ).map(secondOf);
  assert.equal(seconds({}, [0, 0.2, 0.2, 0.4]), [0, 0.2, 0.4]);
  assert.equal(seconds({ intervalSeconds: 1 }, [0.4, 1.4, 2.4, 3.4]), [1.4, 2.4, 3.4]);
});

test('epochs of week 0, or of a week that no record holds, are dropped', () => {
  const weeks = [0, 2355, 16_384, 65_535].map((week) => ({ ...epochAt(0), time: { week, towS: 10 } }));
  assert.equal(
    kept({}, weeks).map(({ time }) => time.week),
    [2355],
  );
});

test('only the wanted systems are sent, and each ephemeris once', () => {
  const orbits = new SimulatedNetwork().broadcast(START_MS);
  const items = [...orbits, ...orbits].map((ephemeris) => ({ kind: 'ephemeris', ephemeris }));
  const galileo = orbits.filter(({ satellite }) => satellite[0] === 'E');
  assert.ok(galileo.length > 0);
  assert.equal(
    through({ systems: 'E' }, items).map(({ ephemeris }) => ephemeris),
    galileo,
  );
  assert.equal(kept({ systems: 'E' }, [epochAt(0)]), []);
});

test('with bands L1, the first bands alone are kept', () => {
  const epoch = epochAt(0, 4);
  const names = ['G01 1C', 'G01 2L', 'C20 2I', 'C20 5P'].map((name) => name.split(' '));
  for (const [at, [satellite, code]] of names.entries()) Object.assign(epoch.signals[at], { satellite, code });
  const { signals } = decodeRecord(new Intake({ bands: 'L1' }).take({ kind: 'epoch', epoch })).epoch;
  assert.equal(signals.map(({ code }) => code).sort(), ['1C', '2I']);
});

test.run();
