import { chromium } from 'playwright-core';
import { findProgram } from '../support/needs.js';

export const launchBrowser = () =>
  chromium.launch({
    executablePath: findProgram('chromium'),
    args: ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'],
  });

export const DESK = { viewport: { width: 1360, height: 1000 } };
export const PHONE = { viewport: { width: 390, height: 844 }, isMobile: true, hasTouch: true, deviceScaleFactor: 2 };

/** A page whose errors and requests are gathered. Its clock is far from UTC, which must make no difference. */
export async function openPage(browser, url, options = DESK) {
  const page = await browser.newPage({ timezoneId: 'Pacific/Honolulu', ...options });
  const seen = { errors: [], requests: [] };
  page.setDefaultTimeout(60_000);
  page.on('pageerror', (error) => seen.errors.push(error.message));
  page.on('console', (message) => message.type() === 'error' && seen.errors.push(message.text()));
  page.on('request', (request) => seen.requests.push(request.url()));
  await page.goto(url);
  return { page, ...seen };
}
