import { readFileSync, statSync } from 'node:fs';
import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, Scalar, visit } from 'yaml';
import type { z } from 'zod';
import { InputError, messageOf } from '../errors.js';
import { decodeText } from '../formats/text.js';
import { fileError } from './file-error.js';
import { fold, forgive, type KeyPath, type Problem } from './forgive.js';
import { describeIssue, problemsOf } from './issues.js';

const MAX_CONFIG_BYTES: number = 1024 * 1024;
const MAX_PROBLEMS_SHOWN: number = 10;

/** May add to the settings as they were typed, before they are checked. */
type Completion = (typed: Map<string, unknown>) => void;

const SYNTAX_MENDS: Readonly<Record<string, string>> = {
  NON_STRING_KEY: 'put a text that starts with a bracket, such as "{{text}}", in quotes',
  TAB_AS_INDENT: 'indent with spaces',
  BAD_DQ_ESCAPE: 'write paths with / or in single quotes',
  MULTIPLE_DOCS: 'keep one document in the file',
};

/** Reads a YAML file in any common encoding, and holds it to a schema. */
export function loadYaml<Schema extends z.ZodType>(
  path: string,
  schema: Schema,
  complete?: Completion,
): z.output<Schema> {
  return parseYaml(readConfigText(path), path, schema, complete);
}

export function readConfigText(path: string): string {
  let bytes: Uint8Array | undefined;
  try {
    const status = statSync(path);
    if (!status.isCharacterDevice() && status.size <= MAX_CONFIG_BYTES) bytes = readFileSync(path);
  } catch (error) {
    throw fileError(path, 'read', error);
  }
  if (!bytes) {
    throw new InputError(`${path}: a configuration is a file of at most 1 MiB; give the YAML file, not a recording`);
  }
  return decodeText(bytes);
}

/** Forgives letter case and the spelling of values; refuses unknown keys. Each problem is named with its line. */
export function parseYaml<Schema extends z.ZodType>(
  text: string,
  fileName: string,
  schema: Schema,
  complete?: Completion,
): z.output<Schema> {
  if (text.includes('\0') || /^.{60}(RINEX VERSION|CRINEX VERS)/.test(text)) {
    throw new InputError(`${fileName}: this is not a YAML configuration; give the YAML file, not a recording`);
  }
  const lines = new LineCounter();
  const fail = (offset: number, message: string): never => {
    throw new InputError(`${fileName}, line ${lines.linePos(offset).line}: ${message}`);
  };
  // The failsafe schema leaves every value as text, to be read once it is known what belongs there.
  const options = { schema: 'failsafe', merge: true, stringKeys: true, uniqueKeys: false, prettyErrors: false };
  const document = parseDocument(text.replace(/\r\n?/g, '\n').replace(/\u00a0/g, ' '), {
    ...options,
    lineCounter: lines,
  });
  for (const { code, pos, message } of document.errors) {
    // After a colon the parser quotes the text, which may be a password.
    const [cause] = message.split(': ');
    fail(pos[0], `not valid YAML: ${cause}; ${SYNTAX_MENDS[code] ?? 'check the indentation, brackets and quotes'}`);
  }
  const typed = typedValues(document, fail);
  if (!(typed instanceof Map)) return fail(0, 'holds no settings; write lines of the form "key: value"');

  complete?.(typed);
  let problems: Problem[] = [];
  const forgiven = forgive(typed, schema, [], problems);
  if (problems.length === 0) {
    const parsed = schema.safeParse(forgiven, { error: describeIssue });
    if (parsed.success) return parsed.data;
    problems = problemsOf(parsed.error.issues);
  }
  const messages = problems.slice(0, MAX_PROBLEMS_SHOWN).map(({ path, message }) => {
    const place = path.map((key) => (typeof key === 'number' ? `[${key + 1}]` : `.${String(key)}`)).join('');
    const line = lines.linePos(offsetOf(document, path)).line;
    return `${fileName}, line ${line}: ${place && `${place.slice(1, 200)}: `}${message}`;
  });
  throw new InputError(messages.join('\n'));
}

/** The document as Maps, arrays, strings and nulls. */
function typedValues(document: Document, fail: (offset: number, message: string) => never): unknown {
  const anchors = new Set<string>();
  visit(document, (key, node) => {
    if (!isNode(node)) return undefined;
    if (node.anchor) anchors.add(node.anchor);
    if (isMap(node)) {
      const seen = new Set<string>();
      for (const pair of node.items) {
        if (seen.has(String(pair.key))) fail(startOf(pair.key), `"${pair.key}" is given twice; remove or rename one`);
        seen.add(String(pair.key));
      }
    } else if (isScalar(node)) {
      if (node.type !== 'PLAIN' || typeof node.value !== 'string') return undefined;
      const absent = key !== 'key' && /^(|~|null)$/.test(node.value);
      node.value = absent ? null : node.value.replace(/^[“‘„](.*)[”’“]$/, '$1');
    } else if (!isSeq(node) && !anchors.has(node.source)) {
      // YAML takes an unquoted `*.ubx` for an alias.
      return Object.assign(new Scalar(`*${node.source}`), { range: node.range });
    }
    return undefined;
  });
  try {
    return document.toJS({ mapAsMap: true, maxAliasCount: 10_000 });
  } catch (error) {
    return fail(0, `not valid YAML: ${messageOf(error)}; write the values out`);
  }
}

function startOf(node: unknown): number {
  return (isNode(node) && node.range?.[0]) || 0;
}

/** Where the value at a path was typed, or else the nearest thing that holds it. */
function offsetOf(document: Document, path: KeyPath): number {
  let node: unknown = document.contents;
  let offset = startOf(node);
  for (const key of path) {
    if (isSeq(node) && typeof key === 'number') {
      node = node.items[key];
      offset = startOf(node) || offset;
    } else if (isMap(node)) {
      const pair =
        node.items.find((item) => String(item.key) === key) ??
        node.items.find((item) => fold(String(item.key)) === fold(String(key)));
      if (!pair) break;
      node = pair.value;
      offset = startOf(pair.key);
    }
  }
  return offset;
}
