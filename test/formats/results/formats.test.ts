import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { alarmLine, epochLine, parseRow, SESSION_HEADER, sessionLine } from '../../../src/formats/results/csv.js';
import { SERIES_FORMATS } from '../../../src/formats/results/exports.js';
import { fixed } from '../../../src/formats/results/numbers.js';
import { geodeticToEcef } from '../../../src/gnss/frames.js';
import { formatGpsTime, parseGpsTime } from '../../../src/gnss/time.js';
import { csvRows } from '../../support/networks.js';

const placeAt = (latitude, longitude, heightM) =>
  geodeticToEcef({ latitudeRad: (latitude * Math.PI) / 180, longitudeRad: (longitude * Math.PI) / 180, heightM });

/** The station of the example line in NGL's README_tenv3.txt. */
const markerEcefM = placeAt(38.6235432767, -112.8438158344, 1687.34916);
const head = { network: 'utah', station: 'COVE', markerEcefM, antennaHeightM: 0.18 };
const position = { enuM: [0.0123, -0.00004, -1.5], covarianceM2: [4e-6, 9e-6, 25e-6, 3e-6, -2e-6, 0] };
const row = { gpsMs: parseGpsTime('2010-07-28'), status: 'fixed', correction: 'full', satellites: 9, position };
const none = { gpsMs: row.gpsMs + 500, status: 'none', correction: 'none', satellites: 2 };
const lineOf = (format, each) => SERIES_FORMATS[format].liner(head, 'daily')(each);

test('numbers are written to the nearest step, with no negative zero', () => {
  const values = fc.double({ min: -7e6, max: 7e6, noNaN: true });
  const property = fc.property(values, fc.integer({ min: 1, max: 6 }), (value, decimals) => {
    const text = fixed(value, decimals);
    assert.match(text, new RegExp(`^(?!-0\\.0+$)-?\\d+\\.\\d{${decimals}}$`));
    assert.ok(Math.abs(Number(text) - value) <= 0.5 * 10 ** -decimals + 2e-9);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
  assert.equal([fixed(0.99996, 4), fixed(-0.05, 4), fixed(114.123456789, 9)], ['1.0000', '-0.0500', '114.123456789']);
});

test('an epoch is one CSV line, with empty numbers where there is no position, and reads back', () => {
  const lines = [row, none].map((each) => epochLine(each, formatGpsTime(each.gpsMs)));
  assert.equal(lines, [
    '2010-07-28T00:00:00,0.0123,0.0000,-1.5000,0.0020,0.0030,0.0050,fixed,full,9,0.500,-0.200,0.000,,,\n',
    '2010-07-28T00:00:00.500,,,,,,,none,none,2,,,,,,\n',
  ]);
  assert.equal(
    lines.map((line) => parseRow(line.trim())).map((each) => epochLine(each, formatGpsTime(each.gpsMs))),
    lines,
  );
  assert.is(parseRow(lines[0].slice(0, 40)), undefined);
});

test("a session's velocity is in millimetres a day, under its own heading", () => {
  const velocity = { enu: [0.005, 0, -0.001], covariance: [1e-8, 1e-8, 4e-8, 0, 0, 0] };
  const inverseVelocity = { daysPerM: 196, sdDaysPerM: 4 };
  const [cells] = csvRows(
    SESSION_HEADER + sessionLine({ ...row, ...position, epochs: 120, velocity, inverseVelocity }),
  );
  assert.equal(
    [cells.epochs, cells.from_zero_up_m, cells.velocity_east_mm_day, cells.sd_velocity_up_mm_day],
    ['120', '', '5.00', '0.20'],
  );
  assert.equal([cells.inverse_velocity_day_mm, cells.sd_inverse_velocity_day_mm], ['0.196000', '0.004000']);
});

test("an alarm's text stays text in a spreadsheet", () => {
  const alarm = { gpsMs: row.gpsMs, station: 'A', rule: 'step', state: 'raised', level: 'info', message: '=1,"a"' };
  assert.is(alarmLine(alarm), `2010-07-28T00:00:00,A,step,raised,info,"'=1,""a"""\n`);
});

test("tenv3 gives the dates, eastings and northings of NGL's own example", () => {
  const columns = (enuM) =>
    lineOf('tenv3', { ...row, position: { ...position, enuM } })
      .trim()
      .split(/ +/);
  const still = columns([0, 0, 0]);
  assert.is(still.length, 23);
  assert.equal(still.slice(0, 8), ['COVE', '10JUL28', '2010.5708', '55405', '1594', '3', '-112.8', '-3815']);
  assert.equal([still[9], still[11], still[13]], ['4276712', '1687', '0.1800']);
  for (const [index, valueM] of [
    [8, -0.638876],
    [10, 0.81125],
    [12, 0.349158],
  ]) {
    assert.ok(Math.abs(still[index] - valueM) < 2e-4, `${still[index]} for ${valueM}`);
  }
  const moved = columns([2, 0, 0]);
  assert.equal([moved[7], (moved[8] - still[8]).toFixed(4)], ['-3815', '2.0000']);
});

test('InfluxDB gets UTC nanoseconds, and GeoJSON the longitude first and both times', () => {
  assert.is(
    lineOf('influx', none),
    `groundwatch,network=utah,span=daily,station=COVE status="none",correction="none",satellites=2i ${Date.parse('2010-07-27T23:59:45.500Z')}000000\n`,
  );
  assert.match(lineOf('influx', row), ' east_m=0.0123,north_m=0,up_m=-1.5,sd_east_m=0.002,');
  const { geometry, properties } = JSON.parse(lineOf('geojson', row));
  assert.equal(
    geometry.coordinates.map((value) => value.toFixed(3)),
    ['-112.844', '38.624', '1685.849'],
  );
  assert.equal([properties.gps_time, properties.utc_time], ['2010-07-28T00:00:00', '2010-07-27T23:59:45Z']);
});

test(".pos has RTKLIB's order of deviations: north, east, up, and signed roots of the covariances", () => {
  const columns = lineOf('pos', row).trim().split(/ +/);
  assert.equal(columns.slice(0, 2), ['2010/07/28', '00:00:00.000']);
  assert.equal(columns.slice(5, 13), ['1', '9', '0.0030', '0.0020', '0.0050', '0.0017', '-0.0014', '0.0000']);
  assert.is(lineOf('pos', none), '');
});

test.run();
