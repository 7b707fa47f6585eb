import type { z } from 'zod';

/** Keys and list positions from the top of a file down to one value. */
export type KeyPath = readonly PropertyKey[];

export interface Problem {
  path: KeyPath;
  message: string;
}

type Definition = z.core.$ZodTypes['_zod']['def'];

const BOOLEANS: ReadonlyMap<string, boolean> = new Map([
  ...['true', 'yes', 'on'].map((word) => [word, true] as const),
  ...['false', 'no', 'off'].map((word) => [word, false] as const),
]);

/** What is left of a key or a word once letter case and separators are put aside. */
export function fold(word: string): string {
  return word
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_-]/g, '');
}

/**
 * Reads a number as people type it: with a typographic minus, or a decimal comma. `1,234` is refused, since it is
 * two different numbers in different countries.
 */
export function parseNumber(text: string): number | undefined {
  const plain = text.trim().replace(/^[−–]/, '-');
  if (/^[-+]?[1-9]\d{0,2},\d{3}$/.test(plain) || !/^[-+]?(\d+([.,]\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(plain)) {
    return undefined;
  }
  return Number(plain.replace(',', '.'));
}

/** `did you mean "role"?`, or else a list of the choices. */
export function suggest(typed: string, choices: readonly string[]): string {
  const word = fold(typed).slice(0, 64);
  const [best] = choices
    .map((choice) => ({ choice, edits: editDistance(word, fold(choice)) }))
    .filter(
      ({ choice, edits }) => edits <= Math.max(1, word.length / 3) || (word.length > 3 && extendsWord(choice, word)),
    )
    .sort((one, other) => one.edits - other.edits);
  if (best) return `did you mean "${best.choice}"?`;
  return `choose from ${choices.slice(0, 30).join(', ')}${choices.length > 30 ? ', ...' : ''}`;
}

function extendsWord(choice: string, word: string): boolean {
  return fold(choice).startsWith(word) || word.startsWith(fold(choice));
}

/** Insertions, deletions, substitutions and swaps of neighbours (optimal string alignment). */
function editDistance(a: string, b: string): number {
  const rows = Array.from({ length: a.length + 1 }, (_, i) => Array.from({ length: b.length + 1 }, (_, j) => i + j));
  for (let i = 1; i <= a.length; i++) {
    for (let j = 1; j <= b.length; j++) {
      rows[i][j] = Math.min(rows[i - 1][j] + 1, rows[i][j - 1] + 1, rows[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]));
      if (a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] && i > 1 && j > 1) {
        rows[i][j] = Math.min(rows[i][j], rows[i - 2][j - 2] + 1);
      }
    }
  }
  return rows[a.length][b.length];
}

/**
 * Turns YAML as it was typed (Maps, arrays and strings) into what the schema expects at each place, so that `0759`
 * stays a name where a name is wanted. Unknown keys are added to `problems`; any other misfit is left to the schema.
 */
export function forgive(value: unknown, schema: z.ZodType, path: KeyPath, problems: Problem[]): unknown {
  const definition = schema.def as Definition;
  const within = (inner: z.core.$ZodType, item: unknown, ...key: PropertyKey[]): unknown =>
    forgive(item, inner as z.ZodType, [...path, ...key], problems);
  if (value === null || value === undefined) return undefined;
  if ('innerType' in definition) return within(definition.innerType, value);
  switch (definition.type) {
    case 'pipe':
      return within(definition.in._zod.def.type === 'transform' ? definition.out : definition.in, value);
    case 'union':
      return forgiveUnion(value, definition.options as readonly z.ZodType[], path, problems);
    case 'object':
      return value instanceof Map ? forgiveObject(value, definition.shape as z.ZodRawShape, path, problems) : value;
    case 'map':
    case 'record': {
      if (!(value instanceof Map)) return value;
      const entries = [...value].map(([key, item]) => [key, within(definition.valueType, item, key)] as const);
      return definition.type === 'map' ? new Map(entries) : Object.fromEntries(entries);
    }
    case 'array':
      return (Array.isArray(value) ? value : [value]).map((item, index) => within(definition.element, item, index));
    case 'tuple':
      if (!Array.isArray(value)) return value;
      return value.map((item, index) =>
        definition.items[index] ? within(definition.items[index], item, index) : item,
      );
    default:
      return typeof value === 'string' ? forgiveScalar(value, definition) : value;
  }
}

function forgiveScalar(text: string, definition: Definition): unknown {
  const among = (choices: readonly unknown[]): unknown =>
    choices.find((choice) => (typeof choice === 'string' ? fold(choice) === fold(text) : choice === meaning(text))) ??
    text;
  switch (definition.type) {
    case 'number':
      return parseNumber(text) ?? text;
    case 'boolean':
      return BOOLEANS.get(fold(text)) ?? text;
    case 'enum':
      return among(Object.values(definition.entries));
    case 'literal':
      return among(definition.values);
    default:
      return text;
  }
}

function meaning(text: string): number | boolean | undefined {
  return parseNumber(text) ?? BOOLEANS.get(fold(text));
}

function forgiveObject(typed: Map<string, unknown>, shape: z.ZodRawShape, path: KeyPath, problems: Problem[]): object {
  const keys = Object.keys(shape);
  const seen = new Set<string>();
  const result: Record<string, unknown> = {};
  for (const [typedKey, item] of typed) {
    const key = keys.find((known) => fold(known) === fold(typedKey));
    if (key === undefined) {
      const slip = item === null ? slipInSecret(typedKey, [...seen].at(-1), path) : undefined;
      problems.push(slip ?? { path: [...path, typedKey], message: `unknown key; ${mendFor(typedKey, keys)}` });
    } else if (seen.has(key)) {
      problems.push({ path: [...path, typedKey], message: `"${key}" is given twice; remove one` });
    } else {
      seen.add(key);
      const value = forgive(item, shape[key] as z.ZodType, [...path, key], problems);
      if (value !== undefined) result[key] = value;
    }
  }
  return result;
}

const MAY_HOLD_SECRET: RegExp = /^(password|token|url|source|webhook)$/i;

/** In braces, a comma or a missing space turns part of a value into a key. If that may be a secret, it is not quoted. */
function slipInSecret(typedKey: string, keyBefore: string | undefined, path: KeyPath): Problem | undefined {
  const [head, glued] = typedKey.split(':');
  if (glued !== undefined && MAY_HOLD_SECRET.test(head)) {
    return { path: [...path, head], message: 'put a space after the colon' };
  }
  if (keyBefore === undefined || !MAY_HOLD_SECRET.test(keyBefore)) return undefined;
  return {
    path: [...path, keyBefore],
    message: 'what follows is no key with a value; put a value with a comma in quotes',
  };
}

function mendFor(typedKey: string, keys: readonly string[]): string {
  if (/^\d+$/.test(typedKey)) return 'if a decimal comma has split a number here, write a point';
  return typedKey.includes(':') ? 'put a space after the colon' : suggest(typedKey, keys);
}

/** The reading that the union accepts, or else the one that comes closest. */
function forgiveUnion(value: unknown, options: readonly z.ZodType[], path: KeyPath, problems: Problem[]): unknown {
  const readings = options.map((option) => {
    const found: Problem[] = [];
    const result = forgive(value, option, path, found);
    const misfit = (option.safeParse(result).success ? 0 : 0.5) + (result instanceof Map ? 1000 : found.length);
    return { result, found, misfit: misfit + (result === value ? 0.1 : 0) };
  });
  const [best] = readings.sort((one, other) => one.misfit - other.misfit);
  problems.push(...best.found);
  return best.result;
}
