// One campaign, watched and steered from its start to its end.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { after, before, test } from "node:test";

import {
  Campaign,
  PATIENCE,
  eventually,
  goTo,
  launch,
  open,
  shows,
  traces,
  tunnel,
} from "./support.js";

const campaign = new Campaign({
  "c.toml": `
    inputs.a = { min = 0, max = 1, unit = "m" }
    inputs.b = { min = 0, max = 1 }
    inputs.c = { min = 0, max = 1 }
    outputs = { sum = {}, product = {} }
    simulator = { command = ["./sim.sh", "{a}", "{b}", "{c}", "{campaign_dir}"], retries = 0 }
    sampler = { initial_runs = 10, max_runs_per_fit = 10 }
    server.lease = 4
    stop.runs = 60
    pools = [{ kind = "local", workers = 2 }]`,
  "sim.sh": `#!/bin/sh
    echo "reading the mesh"
    while [ -e "$4/hold" ]; do sleep 0.05; done
    [ "$1" = 0.125 ] && [ ! -e "$4/mended" ] && echo "mesh is tangled" && exit 7
    awk "BEGIN { print \\"sum =\\", $1 + $2 + 10 * $3; print \\"product =\\", $1 * $2 }"`,
  hold: "",
});
let browser, page, faults, link, hasFailed;

const button = (name) => page.getByRole("button", { name, exact: true });
const column = (index) => page.locator(`tbody td:nth-child(${index})`).allTextContents();

/** Fills a dialog's fields in turn, and submits it. */
async function enter(...texts) {
  for (const text of texts) {
    await page.keyboard.type(text);
    await page.keyboard.press("Tab");
  }
  await page.keyboard.press("Enter");
}

/** Each step starts where the last one ended, so after one fails the rest fail at once. */
function step(name, body) {
  test(name, { timeout: 2 * PATIENCE }, async () => {
    assert.ok(!hasFailed, "an earlier step failed");
    hasFailed = true;
    await body();
    assert.deepEqual(faults, []);
    hasFailed = false;
  });
}

before(async () => {
  link = await tunnel(await campaign.start());
  browser = await launch();
  ({ page, faults } = await open(browser, link));
});
after(() => Promise.all([browser.close(), campaign.close()]));

step("the link signs in on another port, and leaves no secret in the address", async () => {
  await shows(page, "2 runs on 2 workers");
  assert.equal(page.url(), `${new URL(link).origin}/`);
  await page.reload();
  await shows(page, "0 of 60");
  const stranger = await open(browser, page.url());
  await stranger.page.getByText("emcee dashboard CAMPAIGN.toml").waitFor();
});

step("another site cannot steer through the signed-in browser", async () => {
  const target = `${new URL(link).origin}/api/v1/pause`;
  const site = createServer((_, reply) =>
    reply.end(`<!doctype html><form method=post action="${target}"></form>`),
  );
  await once(site.listen(0, "127.0.0.1").unref(), "listening");
  const other = await page.context().newPage();
  await other.goto(`http://127.0.0.1:${site.address().port}/`);
  await other.evaluate(
    (target) =>
      fetch(target, { method: "POST", mode: "no-cors", credentials: "include" }).catch(() => {}),
    target,
  );
  const [reply] = await Promise.all([
    other.waitForResponse((reply) => reply.request().isNavigationRequest()),
    other.evaluate(() => document.forms[0].submit()),
  ]);
  assert.deepEqual([reply.status(), campaign.status.phase], [401, "running"]);
  // Closing a page that is on its way elsewhere can hang.
  await other.waitForURL(target);
  await other.close();
});

step("before any result, the views say what they wait for", async () => {
  for (const [tab, words] of [
    ["Surface", "no fit yet"],
    ["Learning", "None of those has a result"],
    ["Sensitivity", "no fit yet"],
  ]) {
    await goTo(page, tab);
    await shows(page, words);
  }
});

step("pause, add and cancel work by keyboard", async () => {
  await button("Pause").press("Enter");
  await button("Resume").waitFor();
  await button("Add point").press("Enter");
  await enter("0.125", "0.5", "0.5");
  await goTo(page, "Queue");
  await eventually("the point leads the queue", async () => (await column(2))[0] === "operator");

  await goTo(page, "Runs");
  await button("Open run 1").press("Enter");
  await shows(page, "reading the mesh");
  await button("Cancel this run").press("Enter");
  await page.locator("tbody [data-state=cancelled]").waitFor();
  assert.deepEqual([campaign.status.phase, campaign.status.runs.cancelled], ["paused", 1]);
});

step("a point that cannot be run is refused in the dialog", async () => {
  await button("Add point").click();
  await enter("9", "0.5", "0.5");
  await shows(page, "input `a` takes 0 to 1, not `9`");
  await page.keyboard.press("Escape");
  assert.match(faults.splice(0).join(), /^[^,]*status of 400[^,]*$/);
});

step(
  "the overview follows the campaign without a reload, and shows a failure's cause",
  async () => {
    await goTo(page, "Overview");
    await page.evaluate(() => (window.wasNotReloaded = true));
    campaign.remove("hold");
    await shows(page, "1 of 60");
    await button("Resume").click();
    await shows(page, "60 of 60");
    await shows(page, /Prediction error of (sum|product)/);
    await shows(page, "the simulator exited with code 7");
    assert.ok(await page.evaluate(() => window.wasNotReloaded));
    assert.equal(await page.locator(".lane [data-state=done]").count(), 60);
    assert.ok((await page.locator(".lane [data-state=fit]").count()) >= 4);
    await page.getByRole("link", { name: "Each output" }).click();
    await shows(page, "Accuracy of each output");
    assert.deepEqual(await column(1), ["sum", "product"]);
    assert.ok((await column(3)).every((error) => Number(error) >= 0));
  },
);

step("a larger budget and a retry take the campaign up again", async () => {
  await button("Pause").and(page.locator(":disabled")).waitFor();
  campaign.write("hold", "");
  campaign.write("mended", "");
  await button("Budget").click();
  await page.getByLabel("Successful runs").fill("65");
  await button("Change").click();
  await goTo(page, "Overview");
  await shows(page, "60 of 65");
  await goTo(page, "Workers");
  await button("Open run 3").click();
  await shows(page, "mesh is tangled");
  await button("Retry this run").click();
  await shows(page, "requeued run 3");
  await goTo(page, "Overview");
  await shows(page, /about .* core-hours at the end/);
  campaign.remove("hold");
  await shows(page, "65 of 65");
  await shows(page, "0 failed");
});

step("a slider moves the slice, and any output is drawn over one or two inputs", async () => {
  const corner = async () => (await traces(page, "mean"))[0].z?.[0][0];
  await goTo(page, "Surface");
  await shows(page, "Fitted to 65 results");
  assert.ok(Math.abs((await corner()) - 5) < 0.1);
  await eventually("the runs are drawn", async () =>
    (await traces(page, "sd")).some(({ name, x }) => name === "done" && x.length === 65),
  );
  await page.getByRole("slider", { name: "c" }).press("End");
  await eventually("the slice is at c = 1", async () => Math.abs((await corner()) - 10) < 0.1);

  await page.getByLabel("Output").selectOption("product");
  await page.getByLabel("Up", { exact: true }).selectOption("(none)");
  await page.getByLabel("Across").selectOption("b");
  await eventually("it is the curve b / 2", async () => {
    const curve = (await traces(page, "mean"))[2];
    return curve?.x.length > 200 && Math.abs(curve.y.at(-1) - 0.5) < 0.05;
  });
  assert.ok((await traces(page, "criterion"))[0].y.some((score) => score > 0));
});

step("learning and sensitivity are drawn, in either theme", async () => {
  await goTo(page, "Learning");
  await shows(page, "lay within their 90% interval");
  await page.locator(".scatterlayer .point").first().waitFor();
  await goTo(page, "Sensitivity");
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await button("Switch between light and dark").click();
  assert.notEqual(await background(), light);
  await page.locator(".barlayer").getByText("98%").first().waitFor();
});

step("the table of runs sorts, filters and pages", async () => {
  await goTo(page, "Runs");
  await shows(page, "1 to 50 of 66");
  await button("Next page").click();
  await shows(page, "51 to 66 of 66");
  await button("Sort by sum").click();
  await shows(page, "1 to 50 of 66");
  const sums = (await column(6)).map(Number);
  assert.deepEqual(
    sums,
    sums.toSorted((a, b) => a - b),
  );
  await page.getByLabel("Where").selectOption("sum");
  await page.getByLabel("At most").fill(String((sums[9] + sums[10]) / 2));
  await shows(page, "1 to 10 of 10");
  await page.getByLabel("At most").fill("");
  await page.getByLabel("Search").fill("operator");
  await shows(page, "1 to 1 of 1");
  await page.getByLabel("State", { exact: true }).selectOption("cancelled");
  await shows(page, "No run matches");
});

step("no view is wider than a phone", async () => {
  await page.setViewportSize({ width: 360, height: 740 });
  for (const tab of await page.locator("nav a").allTextContents()) {
    await goTo(page, tab);
    await eventually(`${tab} fits`, () =>
      page.evaluate(() => document.documentElement.scrollWidth <= innerWidth),
    );
  }
});

step("the log has every act, and a stop leaves a notice that the master is gone", async () => {
  const acts = async () =>
    (await page.locator("tr:has(td:text-is('dashboard')) .badge").allTextContents()).join();
  await eventually(
    "the log is shown",
    async () => (await acts()) === "retry,budget,resume,cancel,add,pause",
  );
  assert.deepEqual(faults, []);
  await button("Stop").click();
  await button("Stop it").click();
  assert.deepEqual(await campaign.ended, [0, null]);
  await shows(page, "The master is gone");
  assert.match(campaign.emcee("events"), /dashboard,stop/);
  // Chromium itself logs each request that finds no master.
  assert.deepEqual(
    faults.splice(0).filter((fault) => !/net::ERR_|status of 503/.test(fault)),
    [],
  );
});
