// Compiles test files to run on the build. A loader would compile the sources again in every process, at a second or two each.
import { readFile } from 'node:fs/promises';
import { join, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { root } from './setup.mjs';

const SOURCES = join(root, 'src') + sep;

/** Takes paths from the project's root, and returns by path the file in `folder` that Node can run. */
export async function compileTests(files, folder) {
  // Not imported above, since a fresh clone has no packages until `install` has run.
  const { build, transform } = await import('esbuild');
  const compiled = new Map();
  const compile = async (path) => {
    const { code } = await transform(await readFile(path), {
      loader: 'ts',
      sourcefile: path,
      sourcemap: 'inline',
      define: { 'import.meta.url': JSON.stringify(pathToFileURL(path).href) },
    });
    return { contents: code };
  };
  const setup = ({ onResolve, onLoad }) => {
    onResolve({ filter: /\/src\// }, ({ path, resolveDir }) => {
      const source = resolve(resolveDir, path);
      if (!source.startsWith(SOURCES)) return undefined;
      const built = join(root, 'dist', source.slice(SOURCES.length)).replace(/\.ts$/, '.js');
      return { path: pathToFileURL(built).href, external: true };
    });
    onLoad({ filter: /\.ts$/ }, ({ path }) => compiled.get(path) ?? compiled.set(path, compile(path)).get(path));
  };
  await build({
    absWorkingDir: root,
    entryPoints: files,
    outbase: root,
    outdir: folder,
    outExtension: { '.js': '.mjs' },
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    sourcemap: 'linked',
    sourcesContent: false,
    plugins: [{ name: 'on-the-build', setup }],
  });
  return new Map(files.map((file) => [file, join(folder, file.replace(/\.ts$/, '.mjs'))]));
}
