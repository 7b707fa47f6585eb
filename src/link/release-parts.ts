import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { fileURLToPath } from 'node:url';
import { InputError } from '../errors.js';

/** The groundwatch package that is running. */
export const OWN_PACKAGE: string = fileURLToPath(new URL('../..', import.meta.url));

const MAIN: string = 'dist/cli/main.js';
const SITE_COMMAND: string = 'dist/cli/site.js';

/** What Node never loads: sources, types, maps, prose and the packages' own tests. Licences stay. */
const UNUSED_FILE: RegExp =
  /^(?!.*licen[cs]e)(.*\.([cm]?ts|map|md|markdown|tsbuildinfo)|(tests?|docs?|examples?|benchmarks?)\/.*)$/i;

/** A piece of the site's software that travels whole or not at all: a folder of the product, or one package. */
export interface Part {
  /** Where it goes in a release. */
  readonly path: string;
  /** Where it is now. */
  readonly folder: string;
  /** Relative to both, sorted. */
  readonly files: readonly string[];
}

interface PackageManifest {
  name?: string;
  version: string;
  dependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
}

function manifestIn(folder: string): PackageManifest {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
}

export function versionOf(root: string): string {
  return manifestIn(root).version;
}

/** What `groundwatch site` needs of a built package, and nothing of the hub's. */
export function siteParts(root: string): Part[] {
  if (![MAIN, SITE_COMMAND, 'package.json'].every((file) => existsSync(join(root, file)))) {
    throw new InputError(
      `${root}: holds no built groundwatch. Give an installed package, or a checkout after \`npm run build\`.`,
    );
  }
  const { modules, packages } = traceSite(root);
  const byFolder = new Map<string, string[]>([['.', ['package.json']]]);
  for (const file of modules.sort()) {
    const path = posix.dirname(file);
    byFolder.set(path, [...(byFolder.get(path) ?? []), posix.basename(file)]);
  }
  const own = [...byFolder].map(([path, files]): Part => ({ path, folder: join(root, path), files }));
  return [...own, ...packageParts(realpathSync(root), packages)];
}

/** Follows every quoted module path from the site command: imports, `require` and worker URLs alike. */
function traceSite(root: string): { modules: string[]; packages: string[] } {
  const dependencies = Object.keys(manifestIn(root).dependencies ?? {});
  const modules = new Set([MAIN, SITE_COMMAND]);
  const packages = new Set<string>();
  for (const file of modules) {
    const text = readFileSync(join(root, file), 'utf8');
    // The main module imports every command, each only when it is asked for.
    const traced = file === MAIN ? text.replace(/\bimport\(.*?\)/g, '') : text;
    for (const [, specifier] of traced.matchAll(/['"]([\w@./-]+)['"]/g)) {
      const target = posix.join(posix.dirname(file), specifier);
      if (/^\.\.?\/.*\.[cm]?js$/.test(specifier) && existsSync(join(root, target))) modules.add(target);
      for (const name of dependencies) if (`${specifier}/`.startsWith(`${name}/`)) packages.add(name);
    }
  }
  return { modules: [...modules], packages: [...packages].sort() };
}

/** The places where Node looks for a package, nearest first. */
function searchPaths(from: string, name: string): string[] {
  const here = join(from, 'node_modules', name);
  return dirname(from) === from ? [here] : [here, ...searchPaths(dirname(from), name)];
}

/** Lays the packages out as npm does, each as high as it can go, however they were laid out where they were found. */
function packageParts(root: string, wanted: readonly string[]): Part[] {
  const folderAt = new Map([['.', root]]);
  for (const [path, folder] of folderAt) {
    const { dependencies = {}, optionalDependencies = {} } = manifestIn(folder);
    const names = path === '.' ? wanted : Object.keys({ ...dependencies, ...optionalDependencies });
    for (const name of names.filter((each) => !each.startsWith('@types/'))) {
      const found = searchPaths(folder, name).find((candidate) => existsSync(join(candidate, 'package.json')));
      if (!found && name in optionalDependencies) continue;
      if (!found) throw new InputError(`${folder}: needs the package ${name}, which is absent. Run \`npm install\`.`);
      const places = searchPaths(path, name);
      const taken = places.find((place) => folderAt.has(place));
      if (!taken) folderAt.set(places[places.length - 1], realpathSync(found));
      else if (folderAt.get(taken) !== realpathSync(found)) folderAt.set(places[0], realpathSync(found));
    }
  }
  return [...folderAt].slice(1).map(([path, folder]) => ({
    path,
    folder,
    files: filesUnder(folder)
      .filter((file) => !UNUSED_FILE.test(file))
      .sort(),
  }));
}

function filesUnder(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    if (entry.name === 'node_modules' || entry.name.startsWith('.')) return [];
    if (!entry.isDirectory()) return entry.isFile() ? [entry.name] : [];
    return filesUnder(join(folder, entry.name)).map((file) => `${entry.name}/${file}`);
  });
}
