import type { GpsMs } from '../gnss/time.js';
import { type AlarmRule, type Condition, type Direction, type Level, SIGNED_DIRECTIONS } from './settings.js';
import type { Reading, Verdict } from './verdict.js';

/** An alarm was raised or cleared. Plain data that JSON keeps. */
export interface AlarmEvent {
  gpsMs: GpsMs;
  station: string;
  rule: string;
  state: 'raised' | 'cleared';
  level: Level;
  kind: Condition['kind'];
  /** False if it was found in a backlog. */
  live: boolean;
  /** One line for people. */
  message: string;
  reading?: Reading;
  /** The reading's unit. */
  unit: string;
  acknowledged?: { gpsMs: GpsMs; by: string; comment?: string };
}

/** One rule at one station. */
export interface AlarmState {
  /** The latest change. */
  event?: AlarmEvent;
  /** The run of epochs that speak for a change. */
  runEpochs: number;
  runStartMs: GpsMs;
  /** While a displacement alarm is raised: the first epoch that showed the movement. */
  movedMs?: GpsMs;
  /** And the largest displacement proved since. That is what must be disproved, for the first may be too small to be. */
  largest?: Reading;
}

export const UNITS: Readonly<Record<Condition['kind'], string>> = {
  displacement: 'mm',
  velocity: 'mm/day',
  acceleration: 'mm/day²',
  silence: 'min',
  noFix: 'min',
  fiducialMoved: 'mm',
};

const SUBJECTS: Readonly<Record<Condition['kind'], string>> = {
  displacement: 'displacement',
  velocity: 'velocity',
  acceleration: 'acceleration',
  silence: 'silence',
  noFix: 'loss of fix',
  fiducialMoved: 'movement of the fiducial',
};

const AXIS_WORDS: Readonly<Partial<Record<Direction, string>>> = {
  along: 'along its bearing',
  across: 'across its bearing',
  up: 'in height',
};

/** To a tenth, or to a hundredth if it is small. A deviation is rounded down, so that it still agrees with `sigmas`. */
function rounded(value: number, round: (value: number) => number): string {
  const digits = Math.abs(value) < 1 ? 2 : 1;
  return (round(value * 10 ** digits) / 10 ** digits).toFixed(digits);
}

/** Counts a verdict towards the rule's persistence. True when the alarm must now change its state. */
export function isDue(state: AlarmState, rule: AlarmRule, verdict: Verdict, gpsMs: GpsMs): boolean {
  const raised = state.event?.state === 'raised';
  if (verdict.says !== (raised ? 'under' : 'over')) {
    state.runEpochs = 0;
    return false;
  }
  if (state.runEpochs++ === 0) state.runStartMs = gpsMs;
  const neededMs = raised ? rule.clearAfterMs : rule.persistence.ms;
  if (state.runEpochs < rule.persistence.epochs || gpsMs - state.runStartMs < neededMs) return false;
  state.runEpochs = 0;
  return true;
}

export function alarmEvent(
  rule: AlarmRule,
  verdict: Verdict,
  { gpsMs, station, live }: Pick<AlarmEvent, 'gpsMs' | 'station' | 'live'>,
  remark = '',
): AlarmEvent {
  const { kind } = rule.condition;
  const state = verdict.says === 'over' ? 'raised' : 'cleared';
  const reading = verdict.says === 'unsure' ? undefined : verdict.reading;
  const unit = UNITS[kind];
  let message = `${SUBJECTS[kind]} has ended`;
  if (reading) {
    const { direction, value, sd, limit } = reading;
    const isSigned = direction !== undefined && SIGNED_DIRECTIONS.includes(direction);
    const deviation = sd === undefined ? '' : ` ± ${rounded(sd, Math.floor)}`;
    const amount = `${isSigned && value > 0 ? '+' : ''}${rounded(value, Math.round)}${deviation} ${unit}`;
    const what = isSigned
      ? `${SUBJECTS[kind]} of ${amount} ${AXIS_WORDS[direction]}`
      : `${direction ?? ''} ${SUBJECTS[kind]} of ${amount}`;
    const basis = verdict.says === 'over' && verdict.proof ? ` ${verdict.proof.basis}` : '';
    const lost = state === 'cleared' && value / limit > 1 ? ', which can no longer be told from noise' : '';
    message = `${what} (limit ${limit} ${unit})${basis}${lost}${remark}`.trim();
  }
  return { gpsMs, station, rule: rule.name, state, level: rule.level, kind, live, message, reading, unit };
}
