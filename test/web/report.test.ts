import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { step } from '../../src/sim/motion.js';
import { changeOver } from '../../src/web/report/change.js';
import { Thinned } from '../../src/web/report/thinned.js';
import { needs } from '../support/needs.js';
import { runProcess, simulatedFolder } from '../support/networks.js';
import { launchBrowser, openPage } from './browser.js';

const { config } = await simulatedFolder({ durationS: 2400, motion: { HKLT: step(1800, [0.05, 0, 0]) } });
appendFileSync(config, '\nalarms: [{ name: step, displacement: { horizontalMm: 20 } }]\n');
const run = await runProcess(config);

test("the report holds the paper's tables with the summary's numbers, and names nothing outside itself", () => {
  const [page, { alpha, corrections, baselines }] = [run.text('report.html'), run.summary()];
  for (const text of [
    ...[1, 2, 3, 4, 5].map((number) => `Table ${number}`),
    '22° 26′ 41.6614″ N',
    alpha.HKKT.HKFN.toFixed(6),
    corrections[0].sdM.toFixed(4),
    baselines[0].comparison.improvementPercent[2].toFixed(1),
    'All times are GPS time',
    'HKLT moved',
    'No movement beyond the noise at 1 of 2',
    'The smallest movement that could be detected',
    'Final series',
    'horizontal displacement of',
  ]) {
    assert.ok(page.includes(text), text);
  }
  assert.not.match(page, /<script|<link|src=|href=|url\(|NaN|undefined|Infinity/);
});

needs(test, 'chromium')('it opens offline with its figures', async () => {
  const browser = await launchBrowser();
  try {
    const { page, errors, requests } = await openPage(browser, pathToFileURL(join(run.out, 'report.html')).href, {
      offline: true,
    });
    const widths = await page.$$eval('path.dots', (paths) => paths.map((path) => path.getBoundingClientRect().width));
    // Two fiducial and two inner baselines; two stations in three components, without and with corrections.
    assert.ok(widths.filter((width) => width > 300).length >= 4 + 12, String(widths));
    assert.equal([await page.locator('svg ellipse').count(), errors, requests.length], [2, [], 1]);
  } finally {
    await browser.close();
  }
});

test('multipath in the last minutes of a still day is no movement, and a step in them is', () => {
  const at = (minute, upM) => ({ gpsMs: 60_000 * minute, enuM: [0, 0, upM], sdM: [0.003, 0.004, 0.009] });
  const findingFor = (lastUpM) => {
    const sample = Array.from({ length: 1440 }, (_, minute) => at(minute, minute < 1430 ? 0 : lastUpM));
    const hours = Array.from({ length: 24 }, (_, hour) => ({ ...at(60 * hour + 30, 0), sdM: [0.001, 0.002, 0.004] }));
    return changeOver({ epochs: [sample.slice(0, 5), sample.slice(-5)], hours: [hours, hours], sample }).finding;
  };
  assert.equal([-0.045, -0.07].map(findingFor), ['still', 'moved']);
});

test('a series of any length is thinned evenly to a bounded size', () => {
  const thinned = new Thinned(10);
  for (let index = 0; index < 1000; index++) thinned.offer(() => index);
  assert.equal(thinned.items, [0, 128, 256, 384, 512, 640, 768, 896]);
});

test.run();
