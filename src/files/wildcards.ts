import { readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, parse, sep } from 'node:path';
import { fileError } from '../config/file-error.js';
import { fold } from '../config/forgive.js';
import { InputError } from '../errors.js';

const WILDCARD: RegExp = /[*?]/;

/** The files that absolute paths name, each once. `*`, `?`, `[a-x]` and `**` work as in a shell; `owner` is for messages. */
export function expandPaths(patterns: readonly string[], owner: string): string[] {
  const paths = patterns.flatMap((pattern) => {
    const kind = kindOf(pattern);
    if (kind === 'folder') {
      throw new InputError(`${owner}: ${pattern} is a folder; name its files, as in "${basename(pattern)}/*"`);
    }
    const { root } = parse(pattern);
    const found = kind ? [pattern] : matches(root, pattern.slice(root.length).split(sep));
    if (found.length > 0) return found;
    const cause = WILDCARD.test(pattern) ? `no file matches ${pattern}` : `there is no such file as ${pattern}`;
    throw new InputError(`${owner}: ${cause}; ${mendFor(pattern)}`);
  });
  return [...new Set(paths)];
}

function kindOf(path: string): 'file' | 'folder' | undefined {
  try {
    const status = statSync(path, { throwIfNoEntry: false });
    return status && (status.isDirectory() ? 'folder' : 'file');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOTDIR') return undefined;
    throw fileError(path, 'read', error);
  }
}

function namesIn(folder: string): string[] {
  try {
    return kindOf(folder) === 'folder' ? readdirSync(folder).sort() : [];
  } catch (error) {
    throw fileError(folder, 'read', error);
  }
}

function matches(at: string, [part, ...rest]: readonly string[]): string[] {
  if (part === undefined) return kindOf(at) === 'file' ? [at] : [];
  if (part === '**') {
    // Links are not followed here, since they may form a loop.
    const entries = kindOf(at) === 'folder' ? readdirSync(at, { withFileTypes: true }) : [];
    const below = entries.filter((entry) => entry.isDirectory() && !entry.name.startsWith('.'));
    return [
      ...matches(at, rest.length > 0 ? rest : ['*']),
      ...below.flatMap(({ name }) => matches(join(at, name), [part, ...rest])),
    ];
  }
  // A name is first taken as it stands: a folder may be called `data [2024]`.
  if (kindOf(join(at, part))) return matches(join(at, part), rest);
  // macOS stores an accent apart from its letter, and keyboards type them as one.
  const wanted = tokensOf(part.normalize());
  return namesIn(at)
    .filter((name) => (part.startsWith('.') || !name.startsWith('.')) && fits([...name.normalize()], wanted))
    .flatMap((name) => matches(join(at, name), rest));
}

function tokensOf(part: string): string[] {
  return part.match(/\[[^\]]+\]|./gsu) ?? [];
}

/** Greedy matching that returns to the last star alone, so that no pattern takes long. */
function fits(name: readonly string[], tokens: readonly string[]): boolean {
  let [at, token, star, starAt] = [0, 0, -1, 0];
  while (at < name.length) {
    if (tokens[token] === '*') [star, starAt] = [token++, at];
    else if (token < tokens.length && accepts(tokens[token], name[at])) [at, token] = [at + 1, token + 1];
    else if (star < 0) return false;
    else [token, at] = [star + 1, ++starAt];
  }
  return tokens.slice(token).every((left) => left === '*');
}

function accepts(token: string, letter: string): boolean {
  if (token.length < 3) return token === '?' || token === letter;
  const negated = /^\[[!^]./.test(token);
  const ranges = token.slice(negated ? 2 : 1, -1).match(/.-.|./gs) ?? [];
  return negated !== ranges.some((range) => letter >= range[0] && letter <= range[range.length - 1]);
}

/** Windows ignores letter case and hides endings, so a path typed there may miss by just that. */
function mendFor(path: string): string {
  const typed = fold(basename(path));
  const near = namesIn(dirname(path)).find((name) => name[0] !== '.' && fold(name).startsWith(typed));
  return near ? `did you mean "${near}"?` : 'paths count from the folder of the configuration';
}
