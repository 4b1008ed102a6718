// Text from a user, a worker or a simulator stays text, in the page and in the report.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";

import { Campaign, goTo, launch, open, shows } from "./support.js";

const markup = (name) => `<b>${name}</b></script><img src=x onerror=alert(1)>&lt;`;
const [NAME, INPUT, CATEGORY, OUTPUT, WORKER, ERROR, LOG] = [
  "name",
  "input",
  "category",
  "output",
  "worker",
  "error",
  "log",
].map(markup);

const campaign = new Campaign({
  "c.toml": `
    name = '${NAME}'
    inputs.'${INPUT}' = { min = 0, max = 1 }
    inputs.kind = { values = ["plain", '${CATEGORY}'] }
    outputs.'${OUTPUT}' = {}
    simulator = { command = ["true"], retries = 0 }
    sampler = { initial_runs = 8, max_runs_per_fit = 4 }
    stop.runs = 30`,
});
let browser, link;

before(async () => {
  [link, browser] = await Promise.all([campaign.start(), launch()]);
  const headers = {
    Authorization: `Bearer ${readFileSync(join(campaign.folder, "c.emcee/worker.token"), "utf8").trim()}`,
  };
  const post = async (route, body) =>
    (
      await fetch(new URL(`api/v1/${route}`, link), {
        method: "POST",
        headers,
        body: JSON.stringify(body),
      })
    ).json();
  for (let made = 0; made < 16; made++) {
    const [{ id, lease, inputs }] = (await post("check-in", { worker: WORKER, wait: 60 })).runs;
    const outcome = id === 3 ? { error: ERROR } : { outputs: { [OUTPUT]: inputs[INPUT] ** 2 } };
    await post(`runs/${id}/result`, { lease, log: LOG, cost: 1 + 9 * inputs[INPUT], ...outcome });
  }
});
after(() => Promise.all([browser.close(), campaign.close()]));

async function assertIsText(scope, texts) {
  for (const text of texts) await shows(scope, text);
  assert.equal(
    await scope.locator("img, b:text-matches('^[a-z]+$'), tspan[style*=bold]").count(),
    0,
  );
}

test("in every view of the page", async () => {
  const { page, faults } = await open(browser, link);
  for (const [tab, scope, texts] of [
    ["Overview", "body", [NAME, WORKER, ERROR, OUTPUT]],
    ["Surface", "[data-part=mean]", [INPUT, CATEGORY]],
    ["Accuracy", "table", [OUTPUT]],
    ["Learning", ".chart", [OUTPUT]],
    ["Sensitivity", ".chart", [INPUT, CATEGORY, OUTPUT]],
    ["Workers", ".causes", [ERROR]],
    ["Queue", "table", [INPUT, CATEGORY]],
    ["Runs", "table", [INPUT, CATEGORY, OUTPUT, WORKER]],
  ]) {
    await goTo(page, tab);
    await assertIsText(page.locator(scope), texts);
  }
  await page.getByRole("button", { name: "Open run 3", exact: true }).click();
  await assertIsText(page.locator("dialog"), [INPUT, WORKER, ERROR, LOG]);
  assert.deepEqual(faults, []);
});

test("in a report, which opens offline", async () => {
  const { page, faults } = await open(browser, campaign.report(), { offline: true });
  await assertIsText(page.locator(".chart"), [INPUT, CATEGORY, OUTPUT]);
  await assertIsText(page.locator("body"), [NAME, WORKER, ERROR, "initial_design"]);
  await page.getByLabel("Surface over").selectOption({ index: 1 });
  await page.getByText("with a 90% interval").waitFor();
  assert.equal(await page.locator(".js-plotly-plot").count(), 9);
  assert.deepEqual(faults, []);
});
