// How long Chromium takes to draw a year of one station's 30 s results, from a store that holds every one of them.
// The results are synthetic; the store, sessions, server and page are the product's. `npm run bench -- dashboard`
import { median } from '../../src/monitor/mean.js';
import { slide } from '../../src/sim/motion.js';
import { serveResults } from '../../test/hub/http/rig.js';
import { DAY, results } from '../../test/monitor/series.js';
import { launchBrowser, openPage } from '../../test/web/browser.js';
import { printHead, printRow } from './accuracy/table.js';

const YEAR_S: number = 366 * DAY;
const RUNS: number = 5;
const TARGET_MS: number = 1000;
/** Six days is the longest range drawn from single epochs, and 120 days the longest from hourly sessions. */
const SPANS: Readonly<Record<string, number>> = { year: YEAR_S, '120 days': 119.9 * DAY, '6 days': 6 * DAY, day: DAY };

const hub = await serveResults(results(YEAR_S, { stations: ['SLIP'], motion: slide(100 * DAY, [0.0005, 0, 0]) }));
const browser = await launchBrowser();

/** In a new page with nothing cached: from the start of navigation to the frame after the three plots are drawn. */
async function timeToDrawMs(spanS: number): Promise<number> {
  const { page } = await openPage(browser, 'about:blank');
  await page.addInitScript(`new MutationObserver(() => requestAnimationFrame(() => setTimeout(() => { window.drawnMs ??= performance.now(); })))
    .observe(document, { subtree: true, attributeFilter: ['data-drawn'] })`);
  await page.goto(`${hub.url}/#station=SLIP&span=${spanS}`);
  const drawnMs = await (await page.waitForFunction(() => Reflect.get(window, 'drawnMs'))).jsonValue();
  if (await page.locator('#east[data-empty]').count()) throw new Error('the plot is empty');
  await page.close();
  return drawnMs;
}

try {
  console.log(`${hub.state.count} epochs are stored. Opening the page, until east, north and up are drawn:\n`);
  printHead(['range', `median of ${RUNS}, ms`, 'slowest, ms']);
  for (const [name, spanS] of Object.entries(SPANS)) {
    const timesMs: number[] = [];
    while (timesMs.length < RUNS) timesMs.push(await timeToDrawMs(spanS));
    printRow([name, median(timesMs).toFixed(0), Math.max(...timesMs).toFixed(0)]);
    if (spanS === YEAR_S && median(timesMs) >= TARGET_MS) process.exitCode = 1;
  }
} finally {
  await browser.close();
  await hub.close();
}
