import type { GpsMs } from '../gnss/time.js';
import type { Reading, Verdict } from './evidence.js';
import type { AlarmRule, Condition, Level } from './settings.js';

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
}

const UNITS: Readonly<Record<Condition['kind'], string>> = {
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
): AlarmEvent {
  const { kind } = rule.condition;
  const state = verdict.says === 'over' ? 'raised' : 'cleared';
  const reading = verdict.says === 'unsure' ? undefined : verdict.reading;
  const unit = UNITS[kind];
  let message = `${SUBJECTS[kind]} has ended`;
  if (reading) {
    const { direction, value, sd, limit } = reading;
    const amount = `${value.toFixed(1)}${sd === undefined ? '' : ` ± ${sd.toFixed(1)}`} ${unit}`;
    message = `${direction ?? ''} ${SUBJECTS[kind]} of ${amount} (limit ${limit} ${unit})`.trim();
  }
  return { gpsMs, station, rule: rule.name, state, level: rule.level, kind, live, message, reading, unit };
}
