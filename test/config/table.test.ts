import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LatLon } from 'geodesy/utm.js';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadNetworkConfig } from '../../src/config/network.js';
import { norm, subtract } from '../../src/gnss/frames.js';
import { stationAt } from '../../src/sim/layouts.js';
import { scratch } from '../support/cli.js';

const ALPS = [
  ['BASE', 46.501234567, 8.201234567, 1812.455],
  ['0759', 46.512345678, 8.213456789, 950.125],
];
const ANDES = [
  ['BASE', -23.501234567, -67.701234567, 4812.455],
  ['0759', -23.512345678, -67.713456789, 4950.125],
];
const ecefOf = ([, ...llh]) => stationAt('', 'inner', ...llh).markerEcefM;
/** By another library than the product's. */
const utmOf = ([, latitude, longitude]) => new LatLon(latitude, longitude).toUtm();
const LISTED = 'stations:\n  BASE: { role: fiducial }\n  0759: { role: inner }\n';

function load(table, key = 'stations.csv', stations = LISTED) {
  const folder = scratch();
  writeFileSync(join(folder, 'stations.csv'), table);
  writeFileSync(join(folder, 'network.yaml'), `name: n\ncoordinates: ${key}\n${stations}`);
  return loadNetworkConfig(join(folder, 'network.yaml'));
}

function assertPlaces(table, { places = ALPS, key } = {}) {
  const { stations, warnings } = load(table, key);
  for (const [at, place] of places.entries()) {
    const offM = norm(subtract(stations[at].markerEcefM, ecefOf(place)));
    assert.ok(offM < 0.001, `${offM} m off in\n${table}`);
  }
  assert.is(warnings, undefined);
}

const csv = (head, cellsOf, separator = ',', places = ALPS) =>
  [head, ...places.map((place) => [place[0], ...cellsOf(place)].join(separator))].join('\n');
const llh = ([, ...values]) => values;
const utm = (place) => [utmOf(place).easting.toFixed(4), utmOf(place).northing.toFixed(4), place[3]];
const inStyle = (locale, cellsOf) => (place) =>
  cellsOf(place).map((value) => Number(value).toLocaleString(locale, { maximumFractionDigits: 9 }));
const PLAIN = csv('name,latitude,longitude,height', llh);

test('latitude and longitude, Earth-centred and UTM coordinates give the same positions', () => {
  assertPlaces(PLAIN);
  assertPlaces(csv('Station,X (m),Y (m),Z (m),Sigma X,SD Z', (place) => [...ecefOf(place), 0.002, 0.004]));
  assertPlaces(csv('Point,Easting,Northing,h,Zone', (place) => [...utm(place), '32T']));
  assertPlaces(csv('ID,E,N,Height', utm), { key: '{ file: stations.csv, utmZone: EPSG:32632 }' });
  assertPlaces(csv('WGS 84 / UTM zone 32N\nName,X,Y,Z', utm));
  assertPlaces(csv('name,x,y,z', ([, latitude, longitude, heightM]) => [longitude, latitude, heightM]));
  for (const zone of ['19S', '19K', '19 south', 32719]) {
    assertPlaces(
      csv('name,utm_east,utm_north,height,utm_zone', (place) => [...utm(place), zone], ',', ANDES),
      { places: ANDES },
    );
  }
  const dms = (degrees, letters) => {
    const seconds = Math.abs(degrees) * 3600;
    return `${Math.floor(seconds / 3600)}°${Math.floor(seconds / 60) % 60}'${(seconds % 60).toFixed(6)}"${letters[Number(degrees < 0)]}`;
  };
  const cells = ([, latitude, longitude, heightM]) => [dms(latitude, 'NS'), dms(longitude, 'EW'), heightM];
  assertPlaces(csv('Punto;Latitud;Longitud;Altura elipsoidal', cells, ';', ANDES), { places: ANDES });
});

test('a table as spreadsheets save it gives the same positions', () => {
  for (const locale of ['de-DE', 'fr-FR', 'de-CH', 'en-US']) {
    assertPlaces(csv('sep=;\nNAME;LAT;LON;HEIGHT', inStyle(locale, llh), ';'));
    assertPlaces(csv('name\tx\ty\tz', inStyle(locale, ecefOf), '\t'));
    assertPlaces(csv('name,x,y,z', (place) => inStyle(locale, ecefOf)(place).map((cell) => `"${cell}"`)));
  }
  assertPlaces(`"Survey of the 12" pipe,,,\n,,,\n\n${PLAIN.replace('\n', '\n,deg,deg,m\n,,,\n')}\nChecked on site\n`);
  assertPlaces(PLAIN.replace('height', '"Ellipsoid\nheight [m]"').replace('BASE', ' base ').replace('0759', '759'));
  assertPlaces(Buffer.from(`\ufeff${PLAIN.replaceAll('\n', '\r\n')}`, 'utf16le'));
  assertPlaces(PLAIN.replaceAll(',', '   '));
  assertPlaces(PLAIN.replace('BASE', 'BASE\0\u200b').replace('46', '４６'));
  assertPlaces(
    csv('name,lat,lon,Height (ft)', ([, latitude, longitude, heightM]) => [latitude, longitude, heightM / 0.3048]),
  );
  assertPlaces(`${PLAIN}\nTRIG,not,a,position\n${PLAIN}`);
});

test('heights above sea level are refused, unless the geoid is given', () => {
  const lowered = ([, latitude, longitude, heightM]) => [latitude, longitude, (heightM - 51.25).toFixed(3)];
  for (const head of [
    'name,lat,lon,Orthometric height',
    'name,lat,lon,Height (m a.s.l.)',
    'name,lat,lon,H_MSL',
    'Heights above sea level\nname,lat,lon,height',
  ]) {
    assert.throws(() => load(csv(head, lowered)), /line \d: BASE: .* above sea level.*geoidHeight/, head);
    assertPlaces(csv(head, lowered), { key: '{ file: stations.csv, geoidHeight: 51.25 }' });
    assertPlaces(csv(`${head},Geoid separation`, (place) => [...lowered(place), 51.25]));
  }
  for (const heights of ['H,h', 'Elevation,Ellipsoidal height', 'Orthometric height,Height']) {
    assertPlaces(csv(`name,lat,lon,${heights}`, (place) => [...lowered(place), place[3]]));
  }
  assert.match(
    load(csv('name,lat,lon,Elevation', llh)).warnings[0],
    /"Elevation" is taken as the height above the ellipsoid/,
  );
});

test('the table can give every station, and the YAML holds over it', () => {
  const rest = (place) => [...llh(place), place[0] === 'BASE' ? 'Fiducial' : 'INNER', `${place[0]}*.ubx`, 75];
  const table = csv('name,lat,lon,height,role,files,Antenna height (mm)', rest);
  const { stations } = load(table, 'stations.csv', '');
  assert.equal(
    stations.map(({ id, role, files, antennaOffsetEnuM }) => [
      id,
      role,
      files[0].endsWith(`/${id}*.ubx`),
      antennaOffsetEnuM[2],
    ]),
    [
      ['BASE', 'fiducial', true, 0.075],
      ['0759', 'inner', true, 0.075],
    ],
  );
  const [own] = load(
    table,
    'stations.csv',
    LISTED.replace('fiducial', 'inner, llh: [46, 8, 10], antennaOffset: [0, 0, 2]'),
  ).stations;
  assert.equal([own.role, own.markerEcefM, own.antennaOffsetEnuM], ['inner', ecefOf(['', 46, 8, 10]), [0, 0, 2]]);
  assert.throws(() => load(PLAIN, 'stations.csv', ''), /no role for BASE/);
});

test('what could be misread is refused with its line, or warned of', () => {
  for (const [table, message] of [
    [csv('name,lat,lon,height', inStyle('fr-FR', llh)), /line 2: BASE: .*more cells .* decimal commas/],
    [PLAIN.replace('950.125', '"1,950"'), /line 3: 0759: "1,950" is two different numbers/],
    [PLAIN.replace('950.125', '#VALUE!'), /line 3: 0759: "#VALUE!" under "height" is not a number/],
    [PLAIN.replace(',950.125', ''), /line 3: 0759: it has no height/],
    [PLAIN.replace('8.213456789', ''), /line 3: 0759: it has only "latitude"/],
    [`${PLAIN}\nbase,46.5,8.2,1812`, /lines 2 and 4: BASE is given twice/],
    [csv('name,easting,northing,height', utm), /need their zone/],
    [csv('name,northing,easting,height,zone', (place) => [...utm(place), '32N']), /look swapped/],
    [csv('name,e,n,h,zone', () => [500_000, 4_000_000, 10, '33S']), /either hemisphere/],
    [csv('name,e,n,h,zone', () => [2_600_000, 1_200_000, 10, '32N']), /national or local grid/],
    [
      PLAIN.replace('BASE', 'BAZE').replace('0759', 'P1'),
      /none of the network's stations. For BASE, did you mean "BAZE"/,
    ],
    [PLAIN.split('\n').slice(1).join('\n'), /no row of headings/],
    [PLAIN.split('\n')[0], /no row names a station under "name"/],
    ['PK\x03\x04', /save the sheet of stations as CSV/],
    [`${PLAIN}\n${'P,1,2,3\n'.repeat(30_000)}`, /limit of 20000 rows/],
    ['x'.repeat(3e6), /limit of 2 MiB/],
    [`${PLAIN}\n"${'x'.repeat(1e6)}`, /not valid CSV/],
  ]) {
    assert.throws(() => load(table), message, String(message));
  }
  assert.match(load(PLAIN.replace('0759', 'P1')).warnings[0], /no row for 0759, whose position is surveyed/);
  assert.match(load(PLAIN.replace(/(\.\d{4})\d+/g, '$1')).warnings[0], /rounded to about 10 m/);
});

test.run();
