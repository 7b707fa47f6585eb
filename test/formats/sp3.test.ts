import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { TruncatedError } from '../../src/formats/problems.js';
import { Sp3Decoder } from '../../src/formats/sp3.js';
import { norm, subtract } from '../../src/gnss/frames.js';
import { Navigation } from '../../src/gnss/navigation.js';
import { satelliteState } from '../../src/gnss/orbit.js';
import { fromCalendar, fromGpsMs, toGpsMs } from '../../src/gnss/time.js';
import { decodeRecord, encodeRecord } from '../../src/link/records.js';
import { inertialPosition, relativityM, steadyClock } from '../../src/sim/constellation.js';
import { DEFAULT_START_MS } from '../../src/sim/network.js';
import { scratch } from '../support/cli.js';
import { needs, sharedData } from '../support/needs.js';
import { editedConfig, itemsOf, runProcess, simulatedFolder } from '../support/networks.js';
import { sp3Text, trueOrbits } from '../support/sp3.js';

const HOUR_MS = 3_600_000;
const TWO = trueOrbits('G').slice(0, 2);
const CLEAN = sp3Text(TWO, DEFAULT_START_MS, 6);

function decode(text, options) {
  const warnings = [];
  const decoder = new Sp3Decoder({ onWarning: (message) => warnings.push(message), ...options });
  const ephemerides = [...decoder.push(Buffer.from(text)), ...decoder.end()].map(({ ephemeris }) => ephemeris);
  return { ephemerides, warnings };
}

const hoursOf = ({ ephemerides }, id) =>
  ephemerides.filter(({ satellite }) => satellite === id).map(({ toe }) => (toGpsMs(toe) - DEFAULT_START_MS) / HOUR_MS);

test('orbits of every family, geostationary too, come back within 10 cm between the points, over the end of a week', () => {
  const orbits = trueOrbits('GECJ');
  const { ephemerides, warnings } = decode(sp3Text(orbits, DEFAULT_START_MS + 46 * HOUR_MS, 4));
  assert.equal([ephemerides.length, warnings], [4 * orbits.length, []]);
  for (const ephemeris of ephemerides) {
    const orbit = orbits.find(({ satellite }) => satellite === ephemeris.satellite);
    for (const afterS of [-1700, 400, 1750]) {
      const gpsS = toGpsMs(ephemeris.toe) / 1000 + afterS;
      const { ecefM, clockS } = satelliteState(ephemeris, fromGpsMs(1000 * gpsS));
      const missM = norm(subtract(ecefM, inertialPosition(orbit, gpsS, 0)));
      assert.ok(missM < 0.1, `${orbit.satellite} is ${missM} m off`);
      const clockM = 299_792_458 * (clockS - steadyClock(orbit, gpsS).biasS) - relativityM(orbit, gpsS);
      assert.ok(Math.abs(clockM) < 0.1, `${orbit.satellite}'s clock is ${clockM} m off`);
    }
  }
});

needs(test, 'data')('a real orbit is met within 10 cm, also at the points that the fit did not use', () => {
  const text = gunzipSync(
    readFileSync(sharedData('hard/lajolla/WUM0MGXRAP_20243280000_01D_05M_ORB.SP3.gz')),
  ).toString();
  const { ephemerides, warnings } = decode(text, { systems: 'G' });
  assert.equal([ephemerides.length, warnings], [31 * 24, []]);
  for (const block of text.split('\n*').slice(1)) {
    const [head, ...lines] = block.split('\n');
    const time = fromCalendar(...head.trim().split(/ +/).map(Number));
    const near = ephemerides.filter(({ toe }) => Math.abs(toGpsMs(toe) - toGpsMs(time)) <= HOUR_MS / 2);
    for (const line of lines.filter((line) => line.startsWith('PG'))) {
      const givenM = line.split(/ +/, 4).slice(1);
      const { ecefM } = satelliteState(
        near.find(({ satellite }) => satellite === line.slice(1, 4)),
        time,
      );
      const belowM = norm(givenM.map((km, axis) => 1000 * km - ecefM[axis] * (1 + 1.1 / norm(ecefM))));
      assert.ok(belowM < 0.1, `${line} is missed by ${belowM} m`);
    }
  }
});

test('a file gives the same in any time system, at a finer step, in the old format, and as editors save it', async () => {
  const { ephemerides } = decode(CLEAN);
  const variants = [
    sp3Text(TWO, DEFAULT_START_MS, 6, { timeSystem: 'UTC', behindS: 18 }),
    sp3Text(TWO, DEFAULT_START_MS, 6, { timeSystem: 'BDT', behindS: 14 }),
    sp3Text(TWO, DEFAULT_START_MS, 6, { stepS: 300 }),
    CLEAN.replace('#d', '#a').replace('GPS', 'ccc').replaceAll('PG0', 'P  '),
    CLEAN.replace(/^P(.*)$/gm, 'P$1\nV$1'),
    `\ufeff${CLEAN.replaceAll('\n', '  \r\n')}`,
    Buffer.from(`\ufeff${CLEAN}`, 'utf16le'),
    gzipSync(CLEAN.trimEnd()),
  ];
  for (const [at, content] of variants.entries()) {
    const path = join(scratch(), 'orbits.txt');
    writeFileSync(path, content);
    assert.equal(await itemsOf(path, 'ephemeris'), ephemerides, `variant ${at}`);
  }
});

test('files joined end to end are both read', () => {
  const joined = decode(CLEAN + sp3Text(TWO, DEFAULT_START_MS + 6 * HOUR_MS, 2));
  assert.equal(hoursOf(joined, 'G02'), [0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5]);
});

test('a wrong digit, a manoeuvre or a missing position costs that satellite those hours, and nothing else', () => {
  const atThree = (edit) => decode(CLEAN.replace(/(?<= 11 {2}3 {2}0 {2}0\.0+\n)PG01.*/, edit));
  const wrong = atThree((line) => `PG01${(Number(line.slice(4, 18)) + 0.01).toFixed(6).padStart(14)}${line.slice(18)}`);
  assert.equal(hoursOf(wrong, 'G01'), [0.5, 1.5, 4.5, 5.5]);
  assert.match(wrong.warnings[0], 'the orbit of G01 is not smooth near 2024-10-11T02:30:00');
  assert.is(hoursOf(wrong, 'G02').length, 6);
  const zeros = `PG01${'      0.000000'.repeat(3)} 999999.999999`;
  for (const edit of [zeros, (line) => `${line.padEnd(78)}M`, 'PG01 garbled']) {
    const { ephemerides } = atThree(edit);
    for (const { toe } of ephemerides) assert.is(toGpsMs(toe) % HOUR_MS, HOUR_MS / 2);
    assert.is(ephemerides.length, 12);
  }
  assert.match(atThree('PG01 garbled').warnings[0], /^line 41 is not a satellite's position/);
});

test('a file that is cut, has no clocks, is too sparse or names no known time is refused for that reason', () => {
  assert.throws(
    () => decode(CLEAN.slice(0, -100)),
    (error) => error instanceof TruncatedError,
  );
  assert.throws(() => decode(CLEAN.replace(/^(P.{45}).*/gm, '$1 999999.999999')), /no satellite clocks/);
  assert.throws(() => decode(sp3Text(TWO, DEFAULT_START_MS, 6, { stepS: 1800 })), /steps of 20 minutes or less/);
  assert.throws(() => decode(CLEAN.replace('GPS', 'XYZ')), /line 2 names the unknown time system "XYZ"/);
});

test('an arc is stored whole, and is taken from a file but not from a station', () => {
  const [ephemeris] = decode(CLEAN).ephemerides;
  assert.equal(decodeRecord(encodeRecord({ kind: 'ephemeris', ephemeris })), { kind: 'ephemeris', ephemeris });
  assert.not.ok(new Navigation().add(ephemeris, { name: 'HKFN', role: 'fiducial' }));
  assert.ok(new Navigation().add(ephemeris));
});

test('process takes SP3 alone, and prefers it to the broadcast orbits beside it', async () => {
  const { config, folder } = await simulatedFolder({ durationS: 600, preset: 'ideal', effects: { orbitError: 3 } });
  const path = join(folder, 'orbits.sp3');
  writeFileSync(path, sp3Text(trueOrbits('G'), DEFAULT_START_MS - HOUR_MS, 3));
  const worstMm = async (edit) => {
    const { code, stderr, rows } = await runProcess(editedConfig(config, edit), '--no-corrections');
    assert.is(code, 0, stderr);
    const last = rows('HKKT.csv').at(-1);
    assert.is(last.status, 'fixed');
    return 1000 * Math.hypot(last.east_m, last.north_m, last.up_m);
  };
  const [broadcast, alone, beside] = await Promise.all([
    worstMm((text) => text),
    worstMm((text) => text.replace(/navigation: .*/, () => `navigation: [${JSON.stringify(path)}]`)),
    worstMm((text) => text.replace('navigation: [', () => `navigation: [${JSON.stringify(path)}, `)),
  ]);
  assert.is(beside, alone);
  assert.ok(alone < 0.7 * broadcast, `${alone} mm against ${broadcast} mm`);
});

test.run();
