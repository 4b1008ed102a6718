// Usage: dashboard.js LINK COMMAND... The command loads the master, and prints its rate.
//
// Browsers run on their users' own machines. So real pages only show what each tab asks for, and
// then ten stand-ins ask for that once a second, which is as often as a page ever does.

import { execFile } from "node:child_process";
import { get } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";

import { launch, open } from "../tests/browser/support.js";

const TABS = [
  "overview",
  "overview",
  "overview",
  "surface",
  "surface",
  "learning",
  "sensitivity",
  "queue",
  "runs",
  "events",
];
const ROUNDS = 7;

const [link, command, ...rest] = process.argv.slice(2);
/** @param {number[]} values */
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Seconds from a first visit, with nothing cached, until the timeline shows. */
async function timeToShow() {
  const { page } = await open(browser, link);
  await page.locator(".lane [data-state=done]").first().waitFor();
  const seconds = (await page.evaluate(() => performance.now())) / 1000;
  await page.context().close();
  return seconds;
}

/** @param {string} tab */
async function requestsOf(tab) {
  const { page } = await open(browser, link);
  await page.locator("nav").waitFor();
  const requests = new Map();
  page.on(
    "request",
    (request) => request.url().includes("/api/") && requests.set(request.url(), request.headers()),
  );
  await page.locator(`nav a[href="#${tab}"]`).click();
  await sleep(2500);
  await page.context().close();
  return [...requests];
}

/** @param {[string, Record<string, string>][]} requests */
async function rateBeside(requests) {
  let [isOpen, replies] = [true, 0];
  const polls = requests.map(async ([url, headers]) => {
    for (; isOpen; replies++) {
      await new Promise((done, fail) =>
        get(url, { headers }, (reply) =>
          reply.statusCode === 200 ? reply.resume().on("end", done) : fail(reply.statusCode),
        ),
      );
      await sleep(1000);
    }
  });
  const { stdout } = await promisify(execFile)(command, rest);
  isOpen = false;
  await Promise.all(polls);
  return { rate: Number(stdout), replies };
}

const browser = await launch();
const [times, requests] = /** @type {[number[], [string, Record<string, string>][]]} */ ([[], []]);
for (let round = 0; round < ROUNDS; round++) {
  times.push(await timeToShow());
  await sleep(1500);
}
for (const tab of TABS) requests.push(...(await requestsOf(tab)));
await browser.close();
console.log(
  `the overview shows in ${median(times).toFixed(2)} s; at worst ${Math.max(...times).toFixed(2)} s`,
);

const costs = [];
for (let round = 0; round < ROUNDS; round++) {
  // The campaign grows, so the two take turns to go first.
  const [first, second] = round % 2 ? [requests, []] : [[], requests];
  const both = [await rateBeside(first), await rateBeside(second)];
  const [alone, watched] = round % 2 ? both.reverse() : both;
  costs.push(100 * (1 - watched.rate / alone.rate));
  console.log(
    `${alone.rate} results a second alone, ${watched.rate} beside ${watched.replies} replies to pages`,
  );
}
console.log(`ten pages cost ${median(costs).toFixed(1)}% in the median`);
