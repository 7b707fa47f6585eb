import type { SignalCode, System } from '../../gnss/signals.js';

/** Where one signal's measurements stand among a satellite's fields. An absent one points past the last field. */
export interface SignalColumns {
  code: SignalCode;
  range: number;
  /** RINEX 2 has both C and P ranges on a band; this one serves where `range` is blank. */
  otherRange: number;
  phase: number;
  doppler: number;
  strength: number;
}

/** How one system's satellites are written. */
export interface Layout {
  fieldCount: number;
  signals: SignalColumns[];
  /** What to divide each field by, where the header gives scale factors. */
  divisors: number[] | undefined;
}

/** RINEX 2 names only the band; these are the signals that its receivers tracked there. A to D are from RINEX 2.12. */
const VERSION_2_CODES: Readonly<Record<System, Readonly<Record<string, SignalCode>>>> = {
  G: { 1: '1C', 2: '2W', 5: '5X', A: '1C', B: '1X', C: '2X' },
  R: { 1: '1C', 2: '2P', 3: '3X', A: '1C', D: '2C' },
  E: { 1: '1C', 5: '5X', 6: '6X', 7: '7X', 8: '8X' },
  C: { 1: '2I', 2: '2I', 6: '6I', 7: '7I' },
  J: { 1: '1C', 2: '2X', 5: '5X', 6: '6X', A: '1C', B: '1X', C: '2X' },
  S: { 1: '1C', 5: '5X' },
  I: { 5: '5A', 9: '9A' },
};

function codeOf(type: string, system: System, version: number): SignalCode | undefined {
  if (type.length === 2) return VERSION_2_CODES[system][type[1]];
  if (!/^.\d[A-Z]$/.test(type)) return undefined;
  // RINEX 3.02 put BeiDou's B1I in band 1, which 3.04 gave to B1C (RINEX 3.04, table 9).
  const isB1 = system === 'C' && type[1] === '1' && ('IQ'.includes(type[2]) || (type[2] === 'X' && version < 3.04));
  return isB1 ? `2${type[2]}` : type.slice(1);
}

/** Groups observation types (`L1`, `C2W`) into signals. Types that are no measurement, such as `X1`, are left out. */
export function buildLayout(
  types: readonly string[],
  system: System,
  version: number,
  factors: ReadonlyMap<string, number>,
): Layout {
  const column = (type: string): number => (types.includes(type) ? types.indexOf(type) : types.length);
  const names = new Set(types.filter((type) => 'CPLDS'.includes(type[0])).map((type) => type.slice(1)));
  const signals: SignalColumns[] = [];
  for (const name of [...names].sort()) {
    const code = codeOf(`L${name}`, system, version);
    if (code === undefined) continue;
    const [first, second] = name === '2' ? 'PC' : 'CP';
    signals.push({
      code,
      range: column(first + name),
      otherRange: column(second + name),
      phase: column(`L${name}`),
      doppler: column(`D${name}`),
      strength: column(`S${name}`),
    });
  }
  signals.sort((a, b) => (a.code === b.code ? 0 : a.code < b.code ? -1 : 1));
  const divisors = types.map((type) => factors.get(system + type) ?? factors.get(system) ?? 1);
  return { fieldCount: types.length, signals, divisors: divisors.some((value) => value !== 1) ? divisors : undefined };
}
