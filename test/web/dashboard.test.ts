import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { creep } from '../../src/sim/motion.js';
import { withServer } from '../hub/http/rig.js';
import { DAY, HOUR, results } from '../monitor/series.js';
import { until } from '../support/cli.js';
import { needs } from '../support/needs.js';
import { DESK, launchBrowser, openPage, PHONE } from './browser.js';

const browse = needs(test, 'chromium');
let browser = null;
test.after(() => browser?.close());

const ODD_RULE = `alarms: [{ name: '<i id="markup">Süd/Ost #1, 50%?', displacement: { totalMm: 50 } }]`;
const sliding = () => results(30 * HOUR, { motion: creep(0, [0.2, 0, 0], 2 * DAY) });

const withPage = (epochs, options, device, body) =>
  withServer(epochs, options, async (rig) => {
    browser ??= await launchBrowser();
    const opened = await openPage(browser, rig.url, device);
    try {
      await body({ ...rig, ...opened });
    } finally {
      await opened.page.close();
    }
  });

const drawn = (page, what) => page.waitForSelector(`#series-card[data-drawn${what}]`);
const says = (page, selector, text) => page.locator(selector).filter({ hasText: text }).first().waitFor();

/** How many of a chart's pixels have the first series' blue. */
const inked = (page, id) =>
  page.$eval(`#${id} canvas`, (canvas) => {
    const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((red, index) => index % 4 === 0 && data[index + 2] - red > 80 && data[index + 3] > 100).length;
  });

browse('every panel is drawn from the hub alone, and the alarmed station is shown first', () =>
  withPage(sliding(), {}, DESK, async ({ page, errors, requests, url }) => {
    await drawn(page, '="SLIP 86400"');
    for (const id of ['east', 'north', 'up', 'corrections', 'speed', 'inverse', 'length']) {
      await until(`the ${id} chart`, async () => (await inked(page, id)) > 100);
    }
    await says(page, '#verdict', 'CRITICAL · SLIP · step');
    await says(page, '#forecast', /nought near 2024-10-1[23]/);
    await says(page, '#clock', '2024-10-12 05:59:30 GPS');
    assert.is((await page.getAttribute('#map polygon', 'points')).split(' ').length, 3);
    assert.is(await page.locator('#map ellipse').count(), 2);
    assert.match(await page.getAttribute('#map .critical .arrow', 'transform'), /^rotate\(-?\d(\.\d)?\)$/);
    assert.is(
      await page.locator('#sky [transform="translate(74.7 0)"] title').textContent(),
      'G07: azimuth 90°, elevation 30°',
    );
    assert.equal(
      [await page.locator('#stations tbody tr').count(), await page.locator('#log tbody tr').count()],
      [5, 1],
    );
    assert.equal([errors, requests.filter((each) => !each.startsWith(url))], [[], []]);
  }),
);

browse('it zooms from minutes to years, by buttons and by dragging, and follows new results', () => {
  const epochs = [...results(3 * HOUR)];
  return withPage(epochs.slice(0, 300), {}, DESK, async ({ page, add, requests, errors }) => {
    await page.getByRole('button', { name: 'year' }).click();
    await page.getByRole('button', { name: 'Zoom out' }).click();
    await drawn(page, `="SLIP ${3 * 366 * DAY}"`);
    await page.click('#stations tr[data-station=ROCK]');
    await page.getByRole('button', { name: '10 min' }).click();
    await drawn(page, '="ROCK 600"');
    add(epochs.slice(300));
    await until('the new results', () => requests.some((each) => each.includes('ROCK?from=2024-10-11T02:49:30')));
    await page.locator('#east').scrollIntoViewIfNeeded();
    const { x, y, width } = await page.locator('#east .u-over').boundingBox();
    await page.mouse.move(x + width / 4, y + 20);
    await page.mouse.down();
    await page.mouse.move(x + width / 2, y + 20, { steps: 3 });
    await page.mouse.up();
    await page.waitForURL(/span=1(49|50|51)&.*to=2024-10-11T02%3A54%3A(29|3)/);
    assert.equal(errors, []);
  });
});

browse('it says plainly when results stop, come from a backlog, or the hub is out of reach', () =>
  withPage(results(HOUR), {}, DESK, async ({ page, state }) => {
    await says(page, '#verdict', 'No alarm is raised');
    state.ageS = 600;
    await says(page, '#stale', 'Stale: no new results for 10 min. The last result is of 2024-10-11 00:59:30 GPS.');
    assert.equal([await page.locator('main .good').count(), await page.innerText('#verdict')], [0, '']);
    assert.match(await page.title(), /^STALE/);
    Object.assign(state, { ageS: 1, live: false });
    await says(page, '#stale', 'Not live');
    state.live = true;
    await page.waitForSelector('#stale', { state: 'hidden' });
    await page.context().setOffline(true);
    await says(page, '#stale', 'the hub has not answered');
    await page.context().setOffline(false);
    await says(page, '#freshness', 'Live');
  }),
);

browse("on a phone it signs in, fits the screen and acknowledges; users' text stays text", () =>
  withPage(sliding(), { token: 'open-sesame', lines: ODD_RULE }, PHONE, async ({ page, state }) => {
    const text = '<b id="markup">R&D</b>';
    state.healths.ROCK = { v: 1, state: 'degraded', problems: [text] };
    await page.fill('input[name=token]', 'open-sesame');
    await page.keyboard.press('Enter');
    await drawn(page, '');
    assert.not.match(page.url(), 'sesame');
    page.once('dialog', (dialog) => dialog.accept(text));
    await page.getByRole('button', { name: 'Acknowledge' }).tap();
    await says(page, '#verdict', `acknowledged by ${text}`);
    await says(page, '#stations', text);
    assert.is(await page.locator('#markup').count(), 0);
    assert.is(await page.evaluate(() => document.documentElement.scrollWidth), PHONE.viewport.width);
  }),
);

browse('a hub with no results yet says so', () =>
  withPage([], {}, DESK, async ({ page, errors }) => {
    await says(page, '#stale', 'No results yet');
    await page.waitForSelector('#east[data-empty]');
    assert.equal(errors, []);
  }),
);

test.run();
