/** Seconds that a UTC calendar reads as GPS time, as in the plots. */
export interface Period {
  fromS: number;
  toS: number;
}

const HOUR_S: number = 3600;
const DAY_S: number = 86_400;

export const SPANS: ReadonlyMap<string, number> = new Map([
  ['10 min', 600],
  ['1 h', HOUR_S],
  ['6 h', 6 * HOUR_S],
  ['day', DAY_S],
  ['week', 7 * DAY_S],
  ['month', 31 * DAY_S],
  ['year', 366 * DAY_S],
]);

const SHORTEST_S: number = 60;
const LONGEST_S: number = 20 * 366 * DAY_S;

export function secondsOf(gpsTime: string): number {
  return Date.parse(`${gpsTime}Z`) / 1000;
}

export function timeOf(seconds: number): string {
  return new Date(seconds * 1000).toISOString().slice(0, 19);
}

export function lengthOfTime(seconds: number): string {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 2 * HOUR_S) return `${Math.round(seconds / 60)} min`;
  return seconds < 2 * DAY_S ? `${Math.round(seconds / HOUR_S)} h` : `${Math.round(seconds / DAY_S)} days`;
}

/** What the user has chosen lives in the address, so that a view can be bookmarked or sent on. */
export function chosen(key: string): string | undefined {
  return new URLSearchParams(location.hash.slice(1)).get(key) ?? undefined;
}

export function choose(changes: Readonly<Record<string, string | number | undefined>>): void {
  const choices = new URLSearchParams(location.hash.slice(1));
  for (const [key, value] of Object.entries(changes)) {
    if (value === undefined) choices.delete(key);
    else choices.set(key, String(value));
  }
  // An empty fragment would scroll to the top.
  location.hash = choices.toString() || 'now';
}

function bounded(spanS: number): number {
  return Math.round(Math.min(LONGEST_S, Math.max(SHORTEST_S, spanS)));
}

/** With no end chosen, it follows the present. With no span, it holds what is stored, up to a day. */
export function chosenPeriod(nowS: number, storedS: number): Period & { follows: boolean } {
  const fitting = Math.min(DAY_S, 600 * Math.ceil(storedS / 600) || 600);
  const endS = secondsOf(chosen('to') ?? '');
  const toS = endS || nowS;
  return { fromS: toS - bounded(Number(chosen('span')) || fitting), toS, follows: !endS };
}

export function choosePeriod({ fromS, toS }: Period, nowS: number): void {
  choose({ span: bounded(toS - fromS), to: toS >= nowS ? undefined : timeOf(toS) });
}

/** Zooming keeps the present in view if it is, and otherwise the middle. */
export function moved({ fromS, toS }: Period, move: string, nowS: number): Period {
  const spanS = toS - fromS;
  const newSpanS = spanS * ({ in: 1 / 3, out: 3 }[move] ?? 1);
  const shiftS = { earlier: -spanS / 2, later: spanS / 2 }[move] ?? (toS >= nowS ? 0 : (newSpanS - spanS) / 2);
  const endS = move === 'live' ? nowS : toS + shiftS;
  return { fromS: endS - newSpanS, toS: endS };
}
