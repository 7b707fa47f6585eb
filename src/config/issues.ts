import type { z } from 'zod';
import { type KeyPath, type Problem, suggest } from './forgive.js';

const KINDS: Readonly<Record<string, string>> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list, such as [a, b]',
  tuple: 'a list, such as [1, 2, 3]',
  object: 'keys with values, such as { key: value }',
  record: 'keys with values, such as { key: value }',
  map: 'keys with values, such as { key: value }',
};

/** Words for the schema's complaints. Text that may be a secret is never quoted. A schema's own message comes first. */
export function describeIssue(issue: z.core.$ZodRawIssue): string | undefined {
  const { input } = issue;
  switch (issue.code) {
    case 'invalid_type': {
      const kind = KINDS[issue.expected] ?? issue.expected;
      if (input === undefined) return `is missing; give ${kind}`;
      if (issue.expected !== 'number' || typeof input !== 'string') return `must be ${kind}`;
      return `must be a number, with a decimal point and no unit or thousands separator, not "${input.slice(0, 40)}"`;
    }
    case 'invalid_value': {
      const choices = issue.values.map(String);
      if (typeof input !== 'string')
        return `${input === undefined ? 'is missing; give' : 'must be'} ${choices.join(' or ')}`;
      return `cannot be "${input.slice(0, 40)}"; ${suggest(input, choices)}`;
    }
    case 'too_small':
      return bound(issue.origin, issue.inclusive === false ? 'more than' : 'at least', issue.minimum);
    case 'too_big':
      return bound(issue.origin, issue.inclusive === false ? 'less than' : 'at most', issue.maximum);
    default:
      return undefined;
  }
}

function bound(origin: string, relation: string, limit: number | bigint): string {
  if (origin === 'string') return `must have ${relation} ${limit} character${limit === 1 ? '' : 's'}`;
  if (origin === 'array') return `must list ${relation} ${limit} value${limit === 1 ? '' : 's'}`;
  return `must be ${relation} ${limit}`;
}

/** Of a union's alternatives, only the one that the user evidently meant is reported. */
export function problemsOf(issues: readonly z.core.$ZodIssue[], above: KeyPath = []): Problem[] {
  return issues.flatMap((issue): Problem[] => {
    const path = [...above, ...issue.path];
    if (issue.code !== 'invalid_union' || issue.errors.length === 0 || issue.message !== 'Invalid input') {
      return [{ path, message: issue.message }];
    }
    const meant = issue.errors
      .filter(([first]) => first.path.length > 0 || (first.code !== 'invalid_type' && first.code !== 'invalid_value'))
      .sort((one, other) => one.length - other.length);
    if (meant.length > 0) return problemsOf(meant[0], path);
    const wanted = issue.errors.flatMap(([first]) => {
      if (first.code === 'invalid_value') return first.values.map(String);
      return first.code === 'invalid_type' ? (KINDS[first.expected] ?? first.expected) : [];
    });
    return [{ path, message: `must be ${[...new Set(wanted)].join(', or ')}` }];
  });
}
