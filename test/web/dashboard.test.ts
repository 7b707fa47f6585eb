import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { loadNetworkConfig } from '../../src/config/network.js';
import { creep, step } from '../../src/sim/motion.js';
import { RULES, withServer } from '../hub/http/rig.js';
import { at, configWith, DAY, HOUR, results } from '../monitor/series.js';
import { scratch, until } from '../support/cli.js';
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

const pill = (page, id) => page.locator(`#stations [data-station=${id}] .pill`);
const greens = (page, id) =>
  page.locator(`[data-station=${id}].good, [data-station=${id}] .good, #verdict .good`).count();

async function confirm(page, fields = {}) {
  for (const [name, value] of Object.entries(fields)) await page.fill(`dialog [name=${name}]`, value);
  await page.getByRole('button', { name: 'Confirm' }).click();
  await page.waitForSelector('dialog', { state: 'hidden' });
}

async function signIn(page, token) {
  await page.fill('input[name=token]', token);
  await page.keyboard.press('Enter');
}

/** How many of a chart's pixels have the first series' blue. */
const inked = (page, id) =>
  page.$eval(`#${id} canvas`, (canvas) => {
    const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((red, index) => index % 4 === 0 && data[index + 2] - red > 80 && data[index + 3] > 100).length;
  });

browse('every panel is drawn from the hub alone, and the alarmed station is shown first', () =>
  withPage(sliding(), {}, DESK, async ({ page, errors, requests, url }) => {
    await drawn(page, '="SLIP 86400"');
    for (const id of ['size', 'east', 'north', 'up', 'corrections', 'speed', 'inverse', 'length']) {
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
    await page.getByRole('button', { name: 'Acknowledge' }).tap();
    await confirm(page, { by: text, comment: text });
    await says(page, '#verdict', `acknowledged by ${text}: ${text}`);
    await says(page, '#log', `${text} acknowledged`);
    const { width, height } = PHONE.viewport;
    const boxes = await page.$$eval('[data-station=SLIP] .amount', (cells) =>
      cells.map((cell) => cell.getBoundingClientRect().toJSON()),
    );
    assert.equal(
      boxes.map(({ left, right, bottom }) => left >= 0 && right <= width && bottom <= height),
      [true, true, true, true],
    );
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

browse('after a jump from 30 to 300 mm, the banner, table, map, API and metrics follow within four epochs', () => {
  const motion = (elapsedS) => [elapsedS < 2 * HOUR ? 0 : elapsedS < 3 * HOUR ? 0.03 : 0.3, 0, 0];
  const epochs = [...results(3 * HOUR + 4 * 30, { motion })];
  return withPage(epochs.slice(0, -4), {}, DESK, async ({ page, add, get, url }) => {
    await says(page, '#verdict strong', /Now [23]\d\.\d mm/);
    add(epochs.slice(-4));
    const about300 = '(29|30)\\d\\.\\d';
    await says(page, '#verdict strong', new RegExp(`Now ${about300} mm`));
    await says(page, '#stations [data-station=SLIP] .amount b', new RegExp(about300));
    await says(page, '#stations [data-station=SLIP] .basis', /^[1-4] epoch/);
    assert.match(await page.textContent('#map [data-station=SLIP] title'), new RegExp(`east ${about300}`));
    assert.equal([await pill(page, 'SLIP').innerText(), await greens(page, 'SLIP')], ['critical alarm', 0]);
    const { displacement, state } = await get('/api/stations/SLIP');
    assert.ok(displacement.eastM > 0.29 && displacement.averaged.epochs <= 4 && state === 'alarm');
    assert.match(
      await (await fetch(`${url}/metrics`)).text(),
      /displacement_meters\{station="SLIP",axis="east".* 0\.(29|30)/,
    );
  });
});

browse('a station whose zero lies in the future is not watched, says why, and is not green', () => {
  const lines = `${RULES}\nzero: { stations: { SLIP: { from: 2024-10-11T09:00 } } }`;
  return withPage(results(HOUR), { lines }, DESK, async ({ page }) => {
    await says(page, '#verdict', /Not watched\s*SLIP/);
    await says(page, '#stations [data-station=SLIP]', '2024-10-11T09:00');
    assert.equal([await pill(page, 'SLIP').innerText(), await greens(page, 'SLIP')], ['not watched', 0]);
    assert.is(await pill(page, 'ROCK').getAttribute('class'), 'pill good');
  });
});

const TOKENS =
  'hub: { http: { tokens: { Anna: { role: act, token: 0123456789abcdef }, guest: { token: fedcba9876543210 } } } }';

browse(
  'a token that reads is offered no action; one that acts mutes, records an event and sets a zero, in local time',
  () => {
    const lines = `${RULES}\n${TOKENS}\ntimeZone: Asia/Kathmandu`;
    const epochs = [...results(4 * HOUR, { motion: step(2 * HOUR, [0.1, 0, 0]) })];
    return withPage(epochs.slice(0, 360), { lines }, DESK, async ({ page, add, view }) => {
      await signIn(page, 'wrong');
      await says(page, 'body', 'not known here');
      await signIn(page, 'fedcba9876543210');
      await says(page, '#clock', '2024-10-11 08:44:12 +05:45');
      assert.is(await page.locator('[data-action]').count(), 0);
      await page.getByRole('button', { name: 'Sign out' }).click();
      await signIn(page, '0123456789abcdef');

      await page.getByRole('button', { name: 'Mute', exact: true }).click();
      await page.check('dialog [name=all]');
      await confirm(page, { comment: 'new antenna' });
      await says(page, '#verdict', /Muted\s*BASE, WEST, EAST, SLIP, ROCK/);
      await says(page, '#detail', /Muted by Anna until .*new antenna/);
      assert.ok(Math.abs(view.actions({ limit: 1 })[0].untilUnixMs - Date.now() - 2 * 3_600_000) < 300_000);
      await page.getByRole('button', { name: 'End the mute' }).click();
      await confirm(page);
      await says(page, '#log', 'Anna ended the mute of SLIP');

      await page.getByRole('button', { name: 'Record an event' }).click();
      await page.fill('dialog [name=time]', '2024-10-11T07:44:42');
      await page.getByRole('button', { name: 'Measure' }).click();
      await until('the offset', async () => Math.abs((await page.inputValue('dialog [name=east]')) - 100) < 8);
      await confirm(page);
      assert.is(view.settings.events[0].gpsMs, at(2 * HOUR));
      add(epochs.slice(360, 400));
      await says(page, '#stations [data-station=SLIP] [data-label="East mm"] b', /^−?\d\.\d$/);

      await page.selectOption('#station', 'ROCK');
      await says(page, '#detail-head', 'ROCK');
      await page.getByRole('button', { name: 'Set a new zero' }).click();
      await page.fill('dialog [name=time]', '2024-10-11T20:00');
      await page.getByRole('button', { name: 'Confirm' }).click();
      await says(page, '#refusal', 'lies after the newest result');
      await confirm(page, { time: '2024-10-11T08:00' });
      await says(page, '#log', 'Anna set a new zero for ROCK from 2024-10-11 08:00:00 +05:45');
      await page.selectOption('#zone', 'UTC');
      await says(page, '#clock', '2024-10-11 03:19:12 UTC');
    });
  },
);

browse("several stations share a plot on the user's axes, and its CSV holds what is shown", () => {
  const config = configWith(RULES);
  config.monitor.bearingsDeg = new Map([['SLIP', 135]]);
  return withPage(
    results(3 * HOUR, { motion: step(2 * HOUR, [0.1, -0.1, 0]) }),
    { config },
    DESK,
    async ({ page, errors }) => {
      await drawn(page, '^="SLIP "');
      await page.selectOption('#compare', 'ROCK');
      await drawn(page, '^="SLIP,ROCK "');
      const [download] = await Promise.all([page.waitForEvent('download'), page.click('#csv')]);
      const [head, ...rows] = readFileSync(await download.path(), 'utf8')
        .trim()
        .split('\n')
        .map((line) => line.split(','));
      const last = (id, column) => Number(rows.findLast(([station]) => station === id)[head.indexOf(column)]);
      for (const [id, column, expected] of [
        ['SLIP', 'along_mm', 141],
        ['SLIP', 'across_mm', 0],
        ['ROCK', 'along_mm', 0],
      ]) {
        assert.ok(Math.abs(last(id, column) - expected) < 12, `${id} ${column}: ${last(id, column)}`);
      }
      const reds = await page.$eval('#size canvas', (canvas) => {
        const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
        return data.filter((red, index) => index % 4 === 0 && red > 180 && data[index + 1] < 60).length;
      });
      assert.ok(reds > 300, 'the limit is drawn');
      assert.equal(errors, []);
    },
  );
});

browse('of 100 stations the worst come first, any is found by its label, and the picture lies under them', () => {
  const ids = [...Array.from({ length: 99 }, (_, index) => `S${index}`), 'SLIP'];
  const inner = ids.map(
    (id, index) =>
      `  ${id}: { role: inner, label: Pillar ${index}, llh: [${22.4 + (index % 10) / 1000}, ${114 + Math.floor(index / 10) / 1000}, 9] }`,
  );
  const image = new URL('../../docs/dashboard.png', import.meta.url).pathname;
  const map = `map: { image: ${image}, points: [{ pixel: [200, 1000], station: s0 }, { pixel: [200, 200], station: S9 }] }`;
  const path = join(scratch(), 'network.yaml');
  writeFileSync(
    path,
    ['name: dam', 'stations:', '  BASE: { role: fiducial, llh: [22.3, 114, 9] }', ...inner, RULES, map].join('\n'),
  );
  const epochs = results(HOUR / 2, { stations: ids, motion: step(1200, [0.1, 0, 0]) });
  return withPage(epochs, { config: loadNetworkConfig(path) }, DESK, async ({ page, errors }) => {
    const listed = () => page.$$eval('#stations tbody tr', (rows) => rows.map(({ dataset }) => dataset.station));
    await says(page, '#verdict', 'Pillar 99 (SLIP)');
    assert.equal([(await listed())[0], (await listed()).length], ['SLIP', 8]);
    await page.getByRole('button', { name: 'Show all 101' }).click();
    assert.is((await listed()).length, 101);
    await page.fill('#filter', 'pillar 42');
    assert.equal(await listed(), ['S42']);
    const [picture, mark] = await Promise.all(
      ['image', '[data-station=S9] .mark'].map((each) => page.locator(`#map ${each}`).boundingBox()),
    );
    assert.ok(Math.abs((mark.x + mark.width / 2 - picture.x) / picture.width - 200 / 1360) < 0.01);
    assert.equal(errors, []);
  });
});

test.run();
