// Says which rules cannot be judged at a station, and why.
import { formatGpsTime, type GpsMs, MS_PER_HOUR, MS_PER_MINUTE } from '../gnss/time.js';
import type { Problem } from './overview.js';
import type { MovementRule } from './settings.js';
import type { StationMonitor } from './station.js';

/** A station is not watched once it has had no fix for this long, beyond the sleep that it has stated. */
const BLIND_AFTER_MS: number = 15 * MS_PER_MINUTE;
const LASTING_MS: number = MS_PER_HOUR;

export interface Attendance {
  /** When the monitor began to watch the station, and when it last had a solution of any kind. */
  sinceMs: GpsMs;
  solvedMs?: GpsMs;
  sleepMs: number;
}

export function problemsOf(
  station: StationMonitor,
  { sinceMs, solvedMs, sleepMs }: Attendance,
  nowMs: GpsMs,
): Problem[] {
  const { rules } = station;
  const problems: Problem[] = [];
  const add = (
    affected: readonly MovementRule[],
    cause: Problem['cause'],
    fromMs: GpsMs,
    usualMs: number,
    why: string,
  ): void => {
    if (affected.length === 0) return;
    const names = affected.map(({ name }) => name);
    const message = `${station.id} is not watched by ${names.map((name) => `"${name}"`).join(', ')}${why}`;
    problems.push({
      station: station.id,
      rules: names,
      cause,
      sinceMs: fromMs,
      lasting: nowMs - fromMs >= usualMs,
      message,
    });
  };
  const waiting = rules.filter((rule) => !station.canJudge(rule));
  const zeroless = station.zeroEnuM ? [] : waiting.filter(({ condition }) => condition.kind === 'displacement');
  const { fromMs = 0 } = station.zeroSetting;
  const isAhead = fromMs > nowMs;
  if (isAhead) add(zeroless, 'no zero', sinceMs, 0, ` until ${formatGpsTime(fromMs)} GPS time, when its zero begins`);

  const fixedMs = station.fixedMs ?? sinceMs;
  if (nowMs - fixedMs > BLIND_AFTER_MS + sleepMs) {
    const isHeard = solvedMs !== undefined && nowMs - solvedMs <= BLIND_AFTER_MS + sleepMs;
    const why = `: it has had no ${isHeard ? 'fixed solution' : 'data'} since ${formatGpsTime(isHeard ? fixedMs : (solvedMs ?? sinceMs))} GPS time`;
    add(rules, isHeard ? 'no fix' : 'no data', fixedMs + sleepMs, LASTING_MS, why);
    return problems;
  }
  if (!isAhead) {
    const why = ': it has no zero yet, which takes five minutes of fixed solutions';
    add(zeroless, 'no zero', Math.max(sinceMs, fromMs), LASTING_MS + sleepMs, why);
  }
  for (const rule of waiting) {
    const { condition } = rule;
    if (!('windowMs' in condition)) continue;
    const usualMs = Math.max(condition.windowMs, LASTING_MS, 4 * sleepMs);
    add([rule], 'too little data', sinceMs, usualMs, ': its fixed solutions do not yet span enough of the window');
  }
  return problems;
}
