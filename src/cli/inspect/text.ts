// The readable form of a recording's summary.

import { formatDuration, printable, table } from '../../files/plain-text.js';
import type { SignalQuality } from '../../files/recordings/quality.js';
import type { Summary } from '../../files/recordings/summary.js';
import { SOLVED_SYSTEMS, SYSTEM_NAMES, systemOf } from '../../gnss/signals.js';

export function summaryText(summary: Summary): string {
  const facts = [...stationFacts(summary), ...timeFacts(summary), ...otherFacts(summary)];
  const blocks = [
    [summary.file, ...facts.flatMap(([name, value]) => (value ? `  ${name.padEnd(13)}${value}` : []))],
    summary.signals.length > 0 ? signalTable(summary.signals).map((line) => `  ${line}`) : [],
    summary.notes.map((note) => `  Note: ${note}`),
  ];
  const paragraphs = blocks.filter((lines) => lines.length > 0).map((lines) => lines.map(printable).join('\n'));
  return `${paragraphs.join('\n\n')}\n`;
}

type Fact = readonly [name: string, value: string | null];

function stationFacts({ description, station }: Summary): Fact[] {
  const { antenna, antennaHeightM, llh, positionFrom } = station;
  const height = antennaHeightM === null ? null : `${antennaHeightM} m above the marker`;
  return [
    ['format', description],
    ['station', station.name],
    ['receiver', station.receiver],
    ['antenna', [antenna, height].filter(Boolean).join(', ')],
    ['position', llh && `${llh[0]}°, ${llh[1]}°, ${llh[2]} m (from the ${positionFrom})`],
  ];
}

function timeFacts(summary: Summary): Fact[] {
  const { epochs, firstGpsTime, lastGpsTime, spanSeconds, intervalSeconds, gaps, satellitesPerEpoch } = summary;
  if (!satellitesPerEpoch) return [['epochs', 'none']];
  const duration = formatDuration(spanSeconds);
  const complete = Math.floor((1000 * epochs) / (epochs + gaps.missingEpochs)) / 10;
  return [
    ['span', firstGpsTime ? `${firstGpsTime} to ${lastGpsTime} GPS time (${duration})` : `${duration}, date unknown`],
    ['epochs', intervalSeconds ? `${epochs}, every ${intervalSeconds} s, ${complete} % complete` : String(epochs)],
    ['gaps', gaps.count > 0 ? `${gaps.count}, missing ${gaps.missingEpochs} epochs; the longest:` : 'none'],
    ...gaps.longest.map(({ from, seconds }): Fact => ['', `${formatDuration(seconds)} after ${from}`]),
    ['time tags', summary.tagOffsetMs > 0 ? `up to ${summary.tagOffsetMs} ms off the round epoch` : null],
    ['satellites', `${satellitesPerEpoch.mean} an epoch (${satellitesPerEpoch.least} to ${satellitesPerEpoch.most})`],
  ];
}

function otherFacts({ ephemerides, counts }: Summary): Fact[] {
  const bySystem = Object.entries(ephemerides).map(([system, count]) => `${SYSTEM_NAMES[systemOf(system)]} ${count}`);
  const rejected = Object.entries(counts)
    .filter(([name, count]) => count > 0 && /^(damaged|malformed|unknown|undated|empty)/.test(name))
    .map(([name, count]) => `${name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)} ${count}`);
  return [
    ['ephemerides', bySystem.join(', ') || 'none'],
    ['left out', rejected.join(', ')],
  ];
}

function signalTable(signals: readonly SignalQuality[]): string[] {
  const share = (part: number, whole: number): string => (whole > 0 ? `${((100 * part) / whole).toFixed(1)} %` : '-');
  const rows = signals.map(({ system, code, satellites, measurements, phases, slips, halfCycles, meanCn0DbHz }) => [
    `${SYSTEM_NAMES[systemOf(system)]} ${code}`,
    satellites,
    measurements,
    share(phases, measurements),
    slips,
    share(halfCycles, phases),
    meanCn0DbHz?.toFixed(1) ?? '-',
    SOLVED_SYSTEMS.includes(system) ? '' : '(not solved)',
  ]);
  return table([['signal', 'satellites', 'measured', 'with phase', 'slips', 'half cycle', 'dB-Hz', ''], ...rows]);
}
