import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

const executablePath = process.env.PATH.split(delimiter)
  .flatMap((folder) =>
    ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)),
  )
  .find(existsSync);

/** The browser logs each reply with an error's status, also one that the page expects. */
const BAD_STATUS =
  /^Failed to load resource: (the server responded .* (40[13]|503) |net::ERR_INTERNET)/;

/**
 * Tests that share a Chromium. `define` gets a function that opens an address in a fresh profile.
 * A test fails if its page throws, logs an error, breaks its policy or turns to another origin.
 */
export function inBrowser(what, define) {
  if (!executablePath && !process.env.CI) {
    process.stderr.write(`No Chromium is installed, so ${what} is not tried in a browser.\n`);
    return;
  }
  describe('in a browser', () => {
    let browser;
    const problems = [];
    beforeAll(async () => {
      const args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];
      browser = await chromium.launch({ executablePath, args });
    });
    afterEach(async () => {
      for (const context of browser.contexts()) await context.close();
      expect(problems.splice(0)).toEqual([]);
    });
    afterAll(() => browser?.close());

    define(async (url, options) => {
      const page = await browser.newPage(options);
      page.on('pageerror', ({ message }) => problems.push(message));
      page.on('console', (line) => {
        if (line.type() === 'error' && !BAD_STATUS.test(line.text())) problems.push(line.text());
      });
      page.on('request', (sent) => {
        const { origin } = new URL(sent.url());
        if (![new URL(url).origin, 'null'].includes(origin)) problems.push(sent.url());
      });
      await page.goto(url);
      return page;
    });
  });
}
