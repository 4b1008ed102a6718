// A campaign with a real master, and a real Chromium that notes everything that goes wrong.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";

import { chromium } from "playwright-core";

/** @typedef {import("playwright-core").Page} Page */

const EMCEE = resolve(
  process.env.EMCEE_BIN ?? `${process.env.CARGO_TARGET_DIR ?? "target"}/debug`,
  "emcee",
);
/** Only so that a test that hangs fails. Nothing is timed. */
export const PATIENCE = Number(process.env.PATIENCE ?? 120_000);

export async function eventually(what, holds) {
  const deadline = Date.now() + PATIENCE;
  while (!(await holds())) {
    assert.ok(Date.now() < deadline, `gave up waiting until ${what}`);
    await sleep(100);
  }
}

export class Campaign {
  folder = mkdtempSync(join(tmpdir(), "emcee-browser-"));

  constructor(files) {
    Object.entries(files).forEach(([name, text]) => this.write(name, text));
  }

  write(name, text) {
    writeFileSync(join(this.folder, name), text, { mode: 0o755 });
  }

  remove(name) {
    rmSync(join(this.folder, name));
  }

  /** Starts the master, and gives the link that it prints. */
  async start() {
    this.master = spawn(EMCEE, ["run", "c.toml", "--stay"], {
      cwd: this.folder,
      stdio: ["ignore", "ignore", "pipe"],
    });
    this.ended = once(this.master, "exit");
    let link,
      said = "";
    this.master.stderr.on(
      "data",
      (text) => (link ??= (said += text).match(/dashboard: +(\S+)\s/)?.[1]),
    );
    await eventually(
      "the link is printed",
      () => link ?? assert.equal(this.master.exitCode, null, said),
    );
    return link;
  }

  emcee(command, ...rest) {
    return execFileSync(EMCEE, [command, "c.toml", ...rest], {
      cwd: this.folder,
      encoding: "utf8",
      stdio: "pipe",
    });
  }

  /** Writes the report, and gives its address. */
  report() {
    this.emcee("report", "--out", "report.html");
    return pathToFileURL(join(this.folder, "report.html")).href;
  }

  get status() {
    return JSON.parse(this.emcee("status", "--json"));
  }

  async close() {
    this.master?.kill();
    await this.ended;
    rmSync(this.folder, { recursive: true });
  }
}

/** Serves `link` on another port, as `ssh -L` does. */
export async function tunnel(link) {
  const url = new URL(link);
  const { port, hostname } = url;
  const server = createServer((near) => {
    const far = connect(Number(port), hostname);
    near.pipe(far).pipe(near);
    [near, far].forEach((end) =>
      end.on("error", () => [near, far].forEach((each) => each.destroy())),
    );
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  url.port = server.address().port;
  return url.href;
}

export function launch() {
  // No name resolves, so neither a page nor Chromium itself can reach beyond loopback.
  const args = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"];
  return chromium.launch({ executablePath: process.env.CHROMIUM ?? "/usr/bin/chromium", args });
}

/** Opens `address` in a fresh profile. `faults` gathers console errors and requests to elsewhere. */
export async function open(browser, address, options = {}) {
  const page = await (await browser.newContext(options)).newPage();
  const faults = [];
  const own = address.startsWith("file:") ? address : `${new URL(address).origin}/`;
  page.setDefaultTimeout(PATIENCE);
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("request", (request) => {
    if (![own, "data:", "blob:"].some((start) => request.url().startsWith(start)))
      faults.push(`asked for ${request.url()}`);
  });
  await page.goto(address);
  return { page, faults };
}

/**
 * Runs a campaign to its end, and opens its dashboard and its report. A fault on either fails the test.
 * @param {import("node:test").TestContext} context
 * @param {Record<string, string>} files
 */
export async function ended(context, files) {
  const [campaign, browser, opened] = [new Campaign(files), await launch(), []];
  context.after(async () => {
    await Promise.all([browser.close(), campaign.close()]);
    assert.deepEqual(
      opened.flatMap(({ faults }) => faults),
      [],
    );
  });
  const link = await campaign.start();
  await eventually("it ends", () => campaign.status.phase === "finished");
  for (const address of [campaign.report(), link]) opened.push(await open(browser, address));
  const [report, live] = opened.map(({ page }) => page);
  await live.locator(".glance").waitFor();
  return { campaign, report, live };
}

/**
 * @param {Page} page
 * @param {string} tab
 */
export async function goTo(page, tab) {
  await page.locator("nav").getByRole("link", { name: tab, exact: true }).click();
  await page.locator("nav [aria-current]").getByText(tab).waitFor();
}

/**
 * @param {Page | import("playwright-core").Locator} scope
 * @param {string | RegExp} text
 */
export function shows(scope, text) {
  return scope.getByText(text).first().waitFor();
}

/**
 * @param {Page} page
 * @param {string} selector
 */
function plotted(page, selector) {
  const chart = page.locator(`${selector}.js-plotly-plot:visible`).first();
  return chart.evaluate(({ data }) => data.map(({ name, x, y, z }) => ({ name, x, y, z })));
}

/**
 * What plotly was given for the chart of this part of a slice.
 * @param {Page} page
 * @param {string} part
 */
export function traces(page, part) {
  return plotted(page, `[data-part=${part}]`);
}

/**
 * The same for the chart with this label.
 * @param {Page} page
 * @param {string} label
 */
export function drawn(page, label) {
  return plotted(page, `[aria-label="${label}"]`);
}
