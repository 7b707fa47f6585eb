import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { navigationHeader, navigationRecord } from '../../../src/formats/rinex/navigation-writer.js';
import { ObservationWriter } from '../../../src/formats/rinex/observation-writer.js';
import { onRoundEpoch, Thinner } from '../../../src/formats/rinex/resample.js';
import { fromCalendar } from '../../../src/gnss/time.js';
import { SimulatedNetwork } from '../../../src/sim/network.js';
import { decode } from '../../support/rinex.js';

const signal = (satellite, code, more = {}) => ({
  satellite,
  code,
  rangeM: 21_000_000.125,
  phaseCycles: -110_000_000.75,
  dopplerHz: undefined,
  cn0DbHz: 41,
  slip: false,
  halfCycle: false,
  ...more,
});
const epochAt = (seconds, ...signals) => ({ time: fromCalendar(2021, 1, 1, 0, 0, seconds), signals });

function written(epochs, station = {}) {
  const writer = new ObservationWriter();
  const body = epochs.map((epoch) => writer.epoch(epoch)).join('');
  return writer.header(station, ['a comment']) + body;
}

test('observations and the station come back as written, also signals that appear late', () => {
  const many = ['1C', '5Q', '6C', '7Q', '8Q'].map((code) => signal('E11', code, { dopplerHz: -1234.5 }));
  const epochs = [
    epochAt(0, signal('G05', '1C', { slip: true })),
    epochAt(30, signal('G05', '1C', { halfCycle: true }), signal('G05', '2W', { rangeM: undefined }), ...many),
    epochAt(60, signal('R03', '1C', { glonassChannel: -5 }), signal('C59', '2I', { phaseCycles: undefined })),
  ];
  const station = {
    name: 'MLVL',
    receiverType: 'U-BLOX ZED-F9P',
    antennaType: 'TRM55971.00     NONE',
    markerEcefM: [4201577.209, 189859.856, 4779064.567],
    antennaOffsetEnuM: [0.01, -0.02, 1.5],
  };
  const found = decode(written(epochs, station));
  assert.equal([found.epochs, found.stations, found.warnings], [epochs, [station], []]);
});

test('a record has the columns of RINEX 3.04, and no second reads 60', () => {
  assert.is(
    new ObservationWriter().epoch(epochAt(59.99999999, signal('G05', '1C', { slip: true }))),
    '> 2021 01 01 00 01  0.0000000  0  1\nG05  21000000.125  -110000000.7501         41.000\n',
  );
});

test("a name's accents and line ends cannot break the header", () => {
  const text = written([epochAt(0, signal('G05', '1C'))], { name: `Réunion\n${'x'.repeat(99)}` });
  assert.is(decode(text).stations[0].name, `Reunion?${'x'.repeat(52)}`);
});

test('a phase too long for its columns wraps, with a slip where it does', () => {
  const phases = [-999_999_990.5, -1_000_000_010.5, -1_000_000_030.5];
  const { epochs } = decode(
    written(phases.map((phaseCycles, at) => epochAt(at, signal('G05', '1C', { phaseCycles })))),
  );
  const found = epochs.map(({ signals: [{ phaseCycles, slip }] }) => [phaseCycles, slip]);
  assert.equal(found, [
    [-999_999_990.5, false],
    [-10.5, true],
    [-30.5, false],
  ]);
});

test('ephemerides of every system come back to twelve digits', () => {
  const ephemerides = new SimulatedNetwork({ durationS: 60, systems: 'GECJ' }).navigation().all();
  assert.is(new Set(ephemerides.map(({ satellite }) => satellite[0])).size, 4);
  const text = navigationHeader() + ephemerides.map(navigationRecord).join('');
  assert.ok(text.split('\n').every((line) => line.length <= 80));
  const found = decode(text).ephemerides;
  for (const [index, ephemeris] of ephemerides.entries()) {
    for (const [name, value] of Object.entries(ephemeris)) {
      if (typeof value === 'number') assert.ok(Math.abs(found[index][name] - value) <= 1e-12 * Math.abs(value), name);
      else assert.equal(found[index][name], value);
    }
  }
});

test('a tag 2 ms early moves to the round epoch, with 2 ms of light and of carrier', () => {
  const { time, signals } = onRoundEpoch(epochAt(29.998, signal('G05', '1C'), signal('R03', '1C')));
  assert.equal(time, epochAt(30).time);
  // The tag itself is held to 0.1 ns, an error that all signals share.
  assert.ok(Math.abs(signals[0].rangeM - 21_000_000.125 - 599_584.916) < 0.03);
  assert.ok(Math.abs(signals[0].phaseCycles + 110_000_000.75 - 3_150_840) < 0.15);
  assert.is(signals[1].phaseCycles, undefined, 'a GLONASS phase cannot be moved without its channel');
});

test('thinning keeps the slips of the epochs that it drops, and drops repeats', () => {
  const thinner = new Thinner(30_000);
  const epochs = [0, 0, 10, 30.002, 60].map((seconds) =>
    epochAt(seconds, signal('G05', '1C', { slip: seconds === 10 })),
  );
  assert.equal(
    epochs.map((epoch) => thinner.take(epoch)?.signals[0].slip),
    [false, undefined, undefined, true, false],
  );
});

test.run();
