import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { test } from 'uvu';
import * as assert from 'uvu/assert';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

const proseOf = (path) => readFileSync(path, 'utf8').replace(/```[\s\S]*?```/g, '');

/** As GitHub names a heading. */
function anchorsOf(path) {
  const headings = [...proseOf(path).matchAll(/^#+ (.*)/gm)].map(([, text]) => text.toLowerCase());
  return headings.map((text) => text.replace(/[^\p{L}\p{N}_ -]/gu, '').replaceAll(' ', '-'));
}

function isBroken(page, link) {
  const [file, anchor] = link.split('#');
  const path = file ? join(dirname(page), file) : page;
  return !existsSync(path) || (anchor !== undefined && !anchorsOf(path).includes(anchor));
}

test('every link in the manual leads to a file, and to a heading in it', () => {
  const pages = ['.', 'docs', 'hardware'].flatMap((folder) =>
    readdirSync(join(ROOT, folder)).flatMap((name) => (name.endsWith('.md') ? join(ROOT, folder, name) : [])),
  );
  const links = pages.flatMap((page) =>
    [...proseOf(page).matchAll(/\]\((?!\w+:)(.+?)\)/g)].map(([, link]) => [page, link]),
  );
  assert.ok(links.length > 50);
  assert.equal(
    links.filter(([page, link]) => isBroken(page, link)),
    [],
  );
});

test.run();
