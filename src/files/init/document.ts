// The text of a new network.yaml.
import { relative, resolve, sep } from 'node:path';
import type { TableOptions } from '../../config/table/stations.js';
import { formatGpsTime, type GpsMs } from '../../gnss/time.js';
import { formatDuration, printable } from '../plain-text.js';
import { llhOf } from '../recordings/summary.js';
import { expandPaths } from '../wildcards.js';
import type { Roles } from './roles.js';
import type { FoundStation } from './stations.js';

export interface Draft {
  name: string;
  /** Where the file will lie. */
  folder: string;
  roles: Roles;
  navigation: string[];
  antex: string[];
  table?: TableOptions & { path: string };
  dateMs: GpsMs | undefined;
  weightTable: string[];
  weaknesses: string[];
}

const WIDTH: number = 116;
const MOST_LISTED: number = 4;

export function networkYaml(draft: Draft): string {
  const { name, folder, roles, navigation, antex, dateMs } = draft;
  const lines = [
    ...preamble(draft),
    '',
    `name: ${scalar(name)}`,
    `reference: ${scalar(roles.reference.id)}   # held fixed: its own motion would show, reversed, in every other station`,
    ...(navigation.length > 0
      ? pathList('navigation', navigation, folder)
      : ['# navigation: [brdc.nav]   # ephemerides, where the recordings hold none']),
    ...(antex.length > 0
      ? pathList('antex', antex, folder)
      : ['# antex: [igs20.atx]   # calibrations, where antennas differ']),
    tableLine(draft),
    ...(dateMs === undefined ? [] : [`date: ${formatGpsTime(dateMs)}   # for RTCM that holds no date`]),
    '',
    '# A station with no position is surveyed from its data; "groundwatch survey" prints the result. A position that you',
    "# give is the marker's and is used as it is, so do not switch on the rough ones below.",
    'stations:',
    ...[...roles.fiducials, ...roles.inner].flatMap((station) => stationLines(station, draft)),
    '',
    '# alarms:',
    '#   - { name: step, displacement: { horizontalMm: 20 } }',
  ];
  return `${lines.map(printable).join('\n')}\n`;
}

function preamble({ roles, weightTable, weaknesses }: Draft): string[] {
  const steady = roles.fiducials.length > 0 ? roles.fiducials : [roles.reference];
  const wrapped = (text: string): string[] => text.match(new RegExp(`\\S.{0,${WIDTH - 4}}(?= |$)`, 'g')) ?? [];
  const bullets = (texts: readonly string[]): string[] =>
    texts.flatMap((text) => wrapped(text).map((line, index) => (index === 0 ? '  - ' : '    ') + line));
  const lines = [
    'Solve this network with: groundwatch process THIS_FILE --out results',
    'Paths count from the folder of this file.',
    '',
    ...wrapped(
      `Check that this is stable ground, which the data alone cannot tell: ${steady.map(({ id }) => id).join(', ')}.`,
    ),
    ...(weightTable.length > 0 ? ['', "Alpha weights (each fiducial's share in an inner station's correction):"] : []),
    ...weightTable.map((line) => `  ${line}`),
    ...(roles.passedOver.length > 0 ? ['', `The reference is ${roles.reference.id}. Chosen against:`] : []),
    ...bullets(roles.passedOver),
    '',
    weaknesses.length > 0 ? 'Weaknesses:' : 'No weakness was found in the geometry.',
    ...bullets(weaknesses),
  ];
  return lines.map((line) => `# ${line}`.trimEnd());
}

function stationLines(station: FoundStation, { roles, folder }: Draft): string[] {
  const { id, scans, span, twoBands, ecefM } = station;
  const { receiverType, antennaType, antennaOffsetEnuM } = scans[0].station;
  const facts = [
    `${formatDuration((span.toMs - span.fromMs) / 1000)} from ${formatGpsTime(span.fromMs)} GPS time`,
    twoBands ? 'two bands' : 'one band',
    receiverType,
    antennaType?.replace(/ +/g, ' '),
  ];
  const isFiducial = roles.fiducials.includes(station);
  const bands =
    roles.fiducials.length < 3
      ? 'bands: all   # its own second band makes up for the want of a triangle'
      : '# bands: all   # to use its second band too';
  const paths = asPattern(scans.map(({ path }) => path));
  const keys = [
    `role: ${isFiducial ? 'fiducial' : 'inner'}`,
    ...(twoBands && !isFiducial ? [bands] : []),
    ...(ecefM ? [`# llh: [${llhOf(ecefM).join(', ')}]${station.isInTable ? '   # from the table' : ''}`] : []),
    `# antennaHeight: ${+(antennaOffsetEnuM?.[2] ?? 0).toFixed(4)}${antennaOffsetEnuM ? '   # as its files say' : ''}`,
    ...pathList('files', paths, folder),
  ];
  return [`  ${scalar(id)}:   # ${facts.filter(Boolean).join('; ')}`, ...keys.map((line) => `    ${line}`)];
}

function tableLine({ table, folder }: Draft): string {
  if (!table) return '# coordinates: stations.csv   # a table of positions, where the stations have been surveyed';
  const { path, utmZone, geoidHeight } = table;
  const more = [
    ...(utmZone ? [`utmZone: ${`${utmZone.number} ${utmZone.suffix}`.trim()}`] : []),
    ...(geoidHeight === undefined ? [] : [`geoidHeight: ${geoidHeight}`]),
  ];
  const file = pathText(path, folder);
  return `coordinates: ${more.length > 0 ? `{ file: ${file}, ${more.join(', ')} }` : file}`;
}

/** One wildcard in place of many files in dated folders, if it finds just those. */
function asPattern(paths: readonly string[]): readonly string[] {
  if (paths.length <= MOST_LISTED) return paths;
  const lists = paths.map((path) => path.split(sep));
  const parts = lists[0].map((part, at) => {
    if (at === lists[0].length - 1) return `${/^\D*/.exec(part)?.[0]}*${/\.\D[^.]*(\.gz)?$/.exec(part)?.[0] ?? ''}`;
    const isShared = lists.every((list) => list[at] === part);
    return isShared ? part : '*';
  });
  try {
    const found = new Set(expandPaths([parts.join(sep)], 'init'));
    return found.size === paths.length && paths.every((path) => found.has(path)) ? [parts.join(sep)] : paths;
  } catch {
    return paths;
  }
}

function pathText(path: string, folder: string): string {
  const near = relative(folder, path).replaceAll(sep, '/');
  // A path that climbs far out of the folder would break if the file were moved.
  return scalar(near.startsWith('../../') ? resolve(path) : near.replace(/^~/, './~'));
}

function pathList(key: string, paths: readonly string[], folder: string): string[] {
  const typed = paths.map((path) => pathText(path, folder));
  const line = `${key}: [${typed.join(', ')}]`;
  return line.length <= WIDTH || paths.length === 1 ? [line] : [`${key}:`, ...typed.map((path) => `  - ${path}`)];
}

/** Quoted wherever a YAML reader could take it for anything but this very text. */
function scalar(text: string): string {
  if (/^[A-Za-z/][\w./-]*$/.test(text) && !/^(true|false|null|yes|no|on|off|[yn])$/i.test(text)) return text;
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return [...JSON.stringify(text)].map((one) => (printable(one) === one ? one : escaped(one))).join('');
}
