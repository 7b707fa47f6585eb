import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const DATA = fileURLToPath(new URL('../../../shared/data', import.meta.url));

/** A path under the real data, which lie beside the project and are never part of it. */
export const sharedData = (...parts) => join(DATA, ...parts);

/** The full path of an installed program, if there is one. */
export const findProgram = (name) =>
  [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'].map((dir) => join(dir, name)).find(existsSync);

/**
 * `needs(test, 'data', 'mosquitto')('title', body)` is a test that says it was skipped where the real data or a
 * program is absent.
 */
export function needs(test, ...wanted) {
  const absent = wanted.filter((name) => (name === 'data' ? !existsSync(DATA) : !findProgram(name)));
  if (absent.length === 0) return test;
  return (title, body) => {
    console.log(`skipped: ${title} (needs ${absent.join(', ').replace(/\bdata\b/, '../shared/data')})`);
    test.skip(title, body);
  };
}
