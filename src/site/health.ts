import type { Epoch } from '../gnss/observation.js';
import { formatGpsTime } from '../gnss/time.js';
import { HEALTH_VERSION, type Health } from '../link/health.js';
import type { MachineState } from './machine.js';
import { bandsOf } from './receiver/arrivals.js';
import type { Source } from './receiver/source.js';
import type { ReceiverStream } from './receiver/stream.js';

/** With fewer, a station's position cannot be solved and checked. */
const FEW_SATELLITES: number = 5;
const MANY_GAPS: number = 3;
export const LOW_DISK_MB: number = 100;
/** A Raspberry Pi slows itself from here on. */
const HOT_C: number = 80;
/** How long a receiver's complaint, or its report on the radio, holds. */
const NEWS_MS: number = 120_000;
const LEAST_PATIENCE_MS: number = 10_000;

/** All that health is judged from. Times are monotonic. */
export interface Evidence {
  nowMs: number;
  stream: ReceiverStream;
  source: Pick<Source, 'fault' | 'problems' | 'name' | 'configures'>;
  intervalMs: number;
  /** The period of a site that sends in bursts. */
  burstS?: number;
  /** When an epoch last went into the spool. */
  keptAtMs: number;
  machine: MachineState;
  /** Of the spool and the link. */
  problems: string[];
}

function skyOf(epoch: Epoch): { satellites: number; cn0DbHz?: number } {
  const tracked = epoch.signals.filter(({ phaseCycles }) => phaseCycles !== undefined);
  const strengths = tracked.flatMap(({ cn0DbHz }) => cn0DbHz ?? []);
  const mean = strengths.reduce((sum, each) => sum + each, 0) / strengths.length;
  return {
    satellites: new Set(tracked.map(({ satellite }) => satellite)).size,
    cn0DbHz: strengths.length > 0 ? Math.round(mean * 10) / 10 : undefined,
  };
}

/** Why no data flow; undefined if they do. */
function whyNoData({
  nowMs,
  stream,
  source,
  intervalMs,
  keptAtMs,
}: Omit<Evidence, 'machine' | 'problems'>): string | undefined {
  if (source.fault) return source.fault;
  const patienceMs = Math.max(LEAST_PATIENCE_MS, 2.5 * Math.min(stream.stepMs, 120_000));
  const isRecent = (atMs = -Infinity): boolean => nowMs - atMs < patienceMs;
  if (isRecent(stream.epoch?.atMs)) {
    if (nowMs - keptAtMs < patienceMs + 2 * intervalMs) return undefined;
    return 'epochs come, but none yet that fits receiver.intervalSeconds and receiver.systems';
  }
  if (isRecent(stream.rawAtMs))
    return 'the receiver has no satellites or no time yet; if this lasts, check the antenna';
  if (isRecent(stream.messageAtMs)) {
    const mend = source.configures
      ? 'it is being set up; if this lasts, try `ctl reset`'
      : 'receiver.configure turns them on';
    // A receiver that has sent them before knows how to.
    if (stream.epoch && !source.configures)
      return 'the receiver has stopped sending raw data; it may have lost its settings';
    return `the receiver sends no raw data (RXM-RAWX); ${mend}`;
  }
  if (isRecent(stream.byteAtMs)) return 'what comes from the receiver is not understood yet';
  return 'nothing comes from the receiver';
}

function fresh<Value>(news: { value: Value; atMs: number } | undefined, nowMs: number): Value | undefined {
  return news && nowMs - news.atMs < NEWS_MS ? news.value : undefined;
}

function receiverProblems({ nowMs, stream, source }: Pick<Evidence, 'nowMs' | 'stream' | 'source'>): string[] {
  const [radio, jamming] = [fresh(stream.radio, nowMs), fresh(stream.jamming, nowMs)];
  const [notice, epoch] = [fresh(stream.notice, nowMs), fresh(stream.epoch, nowMs)];
  const satellites = epoch ? skyOf(epoch).satellites : FEW_SATELLITES;
  const overflow = notice?.includes('txbuf') ? ': it has more to send than the line carries' : '';
  return [
    ...source.problems,
    notice && `the receiver says "${notice}"${overflow}`,
    stream.recentGaps >= MANY_GAPS && 'epochs are being missed; check the line to the receiver',
    satellites < FEW_SATELLITES && `only ${satellites} satellites give a phase; check the antenna and its sky`,
    jamming && jamming !== 'ok' && `the receiver is jammed (${jamming})`,
    radio?.antenna && radio.antenna !== 'ok' && `the antenna's circuit is ${radio.antenna}; check its cable`,
  ].flatMap((problem) => problem || []);
}

export function machineProblems({ diskFreeMb = Infinity, temperatureC = 0, underVoltage }: MachineState): string[] {
  return [
    diskFreeMb < LOW_DISK_MB && `only ${diskFreeMb} MB of the disk are free`,
    temperatureC >= HOT_C && `the processor is at ${temperatureC} °C; shade or vent the box`,
    underVoltage && 'the supply voltage has dipped too low; check the battery, the converter and its cable',
  ].flatMap((problem) => problem || []);
}

/** The state is `ok` only while epochs go into the spool and nothing else is amiss. */
export function judgeHealth(evidence: Evidence): Health {
  const { nowMs, stream, source, machine, burstS } = evidence;
  const fault = whyNoData(evidence);
  const problems = [fault ?? [], receiverProblems(evidence), evidence.problems, machineProblems(machine)].flat();
  const { epoch } = stream;
  const otherwise = problems.length > 0 ? 'degraded' : 'ok';
  return {
    v: HEALTH_VERSION,
    state: fault ? 'fault' : otherwise,
    problems,
    // A report costs as much as two epochs.
    nextS: Math.max(Math.max(evidence.intervalMs, stream.stepMs) > 5000 ? 300 : 60, burstS ?? 0),
    burstS,
    gpsTime: epoch && formatGpsTime(epoch.gpsMs),
    epochAgeS: epoch && Math.round((nowMs - epoch.atMs) / 1000),
    missedEpochs: stream.missedEpochs,
    ...(epoch && !fault ? skyOf(epoch.value) : { satellites: 0 }),
    signals: epoch && !fault ? bandsOf(epoch.value).join(' ') : undefined,
    receiver: source.name,
    ...fresh(stream.radio, nowMs),
    jamming: fresh(stream.jamming, nowMs),
    ...machine,
  };
}
