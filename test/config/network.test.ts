import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadNetworkConfig } from '../../src/config/network.js';
import { InputError } from '../../src/errors.js';
import { ecefToGeodetic } from '../../src/gnss/frames.js';
import { scratch } from '../support/cli.js';

const folder = join(scratch(), 'Piton de la Fournaise é');
mkdirSync(folder);
const path = join(folder, 'network.yaml');

const CLEAN = `name: dam
reference: HKKY
navigation: [données/brdc.nav]
stations:
  HKKY: { role: fiducial, llh: [22.25, 114.075, 113.975], files: [a.obs] }
  "0759":
    role: inner
    bands: all
    antennaHeight: 0.075
    files: ["*.ubx"]
`;

function load(content) {
  writeFileSync(path, content);
  return loadNetworkConfig(path);
}

function refusal(content) {
  try {
    load(content);
  } catch (error) {
    assert.instance(error, InputError);
    assert.ok(error.message.startsWith(path), error.message);
    return error.message;
  }
  assert.unreachable('it was accepted');
}

test('a clean file gives names as typed, absolute paths and the defaults', () => {
  const { name, reference, navigation, stations } = load(CLEAN);
  assert.equal([name, reference, navigation], ['dam', 'HKKY', [join(folder, 'données/brdc.nav')]]);
  assert.equal(
    stations.map(({ id, role, bands, antennaOffsetEnuM, files }) => [id, role, bands, antennaOffsetEnuM, files]),
    [
      ['HKKY', 'fiducial', 'all', undefined, [join(folder, 'a.obs')]],
      ['0759', 'inner', 'all', [0, 0, 0.075], [join(folder, '*.ubx')]],
    ],
  );
  assert.is(load(CLEAN.replace('reference: HKKY\n', '')).reference, 'HKKY');
  assert.is(load(CLEAN.replace('    bands: all\n', '')).stations[1].bands, 'l1');
});

const SAME = {
  'a byte-order mark': `\ufeff${CLEAN}`,
  'UTF-16': Buffer.from(`\ufeff${CLEAN}`, 'utf16le'),
  'big-endian UTF-16 with no mark': Buffer.from(CLEAN, 'utf16le').swap16(),
  'Windows-1252': Buffer.from(CLEAN, 'latin1'),
  'CRLF and an end-of-file mark': `${CLEAN.replaceAll('\n', '\r\n')}\x1a`,
  'no-break spaces': CLEAN.replaceAll('  ', '\u00a0\u00a0'),
  'letter case in keys': CLEAN.replace('stations', 'Stations').replace('antennaHeight', 'ANTENNA_HEIGHT'),
  'letter case in values': CLEAN.replace('fiducial', 'Fiducial').replace('all', 'ALL').replace(': HKKY', ': hkky'),
  'full-width letters': CLEAN.replace('inner', 'ｉｎｎｅｒ'),
  'an unquoted 0759': CLEAN.replace('"0759"', '0759'),
  'an unquoted wildcard': CLEAN.replace('"*.ubx"', '*.ubx'),
  'typographic quotes': CLEAN.replace('"0759"', '“0759”'),
  'a lone file with no brackets': CLEAN.replace('[données/brdc.nav]', 'données/brdc.nav'),
  backslashes: CLEAN.replace('données/', 'données\\'),
  'a decimal comma': CLEAN.replace('0.075\n', '0,075\n'),
  'a key with no value': `${CLEAN}antex:\n`,
};
for (const [how, content] of Object.entries(SAME)) {
  test(`${how} gives the clean file's result`, () => assert.equal(load(content), load(CLEAN)));
}

test('angles are read in degrees, minutes and seconds, however they are marked', () => {
  const north = 22 + 17 / 60 + 2.6499 / 3600;
  const angles = {
    "22° 17' 02.6499'' N": north,
    '22°17′02.6499″N': north,
    'N 22 17 02.6499': north,
    '22d17m02.6499s': north,
    '"22:17:02,6499"': north,
    '22 17 02.6499 S': -north,
    '-22:17:02.6499': -north,
    '-0 30 00': -0.5,
    "22° 30.6'": 22.51,
    '−22.25': -22.25,
    '22.25S': -22.25,
  };
  for (const [text, degrees] of Object.entries(angles)) {
    const { latitudeRad } = ecefToGeodetic(load(CLEAN.replace('22.25', text)).stations[0].markerEcefM);
    assert.ok(Math.abs((latitudeRad * 180) / Math.PI - degrees) < 1e-10, text);
  }
});

test('a date that starts with its year may have slashes or points', () => {
  for (const date of ['1980-01-07 00:01', '1980/01/07 00:01:00', '1980.1.7 0:01']) {
    assert.is(load(`${CLEAN}date: ${date}\n`).dateMs, 86_460_000);
  }
});

const REFUSED = {
  'a mistyped key': [['antennaHeight', 'antenaHeight'], /line 9: stations\.0759\.antenaHeight: .*"antennaHeight"/],
  'a mistyped top key': [['navigation', 'navigaton'], /line 3: navigaton: unknown key; did you mean "navigation"/],
  'a mistyped value': [['role: inner', 'role: iner'], /line 7: .*did you mean "inner"/],
  'a missing role': [['    role: inner\n', ''], /0759\.role: is missing; give fiducial or inner/],
  'an unknown reference': [[': HKKY', ': HKKX'], /line 2: reference: .*did you mean "HKKY"/],
  'a station given twice': [['"0759"', 'HKKY'], /line 6: "HKKY" is given twice/],
  'names that differ only in case': [['"0759"', 'hkky'], /only in letter case/],
  'a name that is a path': [['"0759"', '../x'], /a name has 1 to 32/],
  "another result's name": [['"0759"', 'Alarms'], /alarms\.csv is another result/],
  'swapped latitude and longitude': [['22.25, 114.075', '114.075, 22.25'], /line 5: .*swapped/],
  'swapped hemispheres': [['22.25, 114.075', '9.05 W, 53.28 N'], /swapped/],
  'minutes past 59': [['22.25', '22 61 00'], /cannot read "22 61 00"/],
  'decimal commas in a list': [['22.25, 114.075', '22,25, 114,075'], /decimal points and not decimal commas/],
  'degrees given as xyz': [['llh', 'xyz'], /not on the Earth's surface.*use llh/],
  'both xyz and llh': [['llh', 'xyz: [6378137, 0, 0], llh'], /give xyz or llh, not both/],
  'a number with a unit': [['0.075\n', '7.5 cm\n'], /must be a number.*"7.5 cm"/],
  'an ambiguous number': [['0.075\n', '1,075\n'], /thousands separator/],
  'a one-band fiducial': [['role: fiducial', 'role: fiducial, bands: l1'], /a fiducial needs two bands/],
  'a system that is not solved': [['name: dam', 'name: dam\nsystems: GR'], /cannot read "GR"/],
  'an ambiguous date': [['name: dam', 'name: dam\ndate: 01/02/2024'], /line 2: date: cannot read/],
  'a tab': [['    role', '\trole'], /line 7: .*indent with spaces/],
  'no space after a colon': [['role: fiducial', 'role:fiducial'], /put a space after the colon/],
};
for (const [what, [[from, to], message]] of Object.entries(REFUSED)) {
  test(`${what} is refused with its cause`, () => assert.match(refusal(CLEAN.replace(from, to)), message));
}

test('what is no configuration, or is past the limits, is refused', () => {
  assert.match(refusal(''), /holds no settings/);
  assert.match(refusal(Buffer.from([0xb5, 0x62, 2, 0x15, 0, 0, 9, 9, 9, 9])), /not a YAML configuration/);
  assert.match(refusal(`${CLEAN}#${'x'.repeat(2 ** 20)}`), /at most 1 MiB/);
  const many = Array.from({ length: 2000 }, (_, index) => `  S${index}: { role: inner }\n`).join('');
  assert.match(refusal(CLEAN + many), /at most 2000 stations/);
  assert.match(refusal(`name: ${'['.repeat(20_000)}`), /not valid YAML/);
  assert.match(refusal('a: &a [*a]\n'), /unknown key/);
  assert.throws(() => loadNetworkConfig(join(folder, 'absent.yaml')), /absent\.yaml: there is no such file/);
});

test.run();
