// What a campaign is after, on the dashboard and in a report.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";

import { Campaign, eventually, launch, open, traces } from "./support.js";

test("the contour, the cost and the estimated error are shown", async (context) => {
  const campaign = new Campaign({
    "c.toml": `
      inputs = { a = { min = -5, max = 10 }, b = { min = 0, max = 15 } }
      outputs.y = {}
      simulator = { builtin = "branin", cost = "linear" }
      sampler = { criterion = "contour", level = 50, cost_aware = true, max_runs_per_fit = 3, initial_runs = 10 }
      stop.cost = 16
      pools = [{ kind = "local", workers = 1 }]`,
  });
  const browser = await launch();
  context.after(() => Promise.all([browser.close(), campaign.close()]));
  const link = await campaign.start();
  await eventually("it ends", () => campaign.status.phase === "finished");
  campaign.emcee("report", "--out", "report.html");

  const report = await open(browser, `file://${join(campaign.folder, "report.html")}`);
  const live = await open(browser, link);
  for (const { page } of [report, live])
    for (const text of ["y above 50", "Estimated error of y", "of 16"])
      await page.getByText(text).first().waitFor();
  await live.page.locator("nav a", { hasText: "Surface" }).click();
  assert.ok((await traces(live.page, "mean")).some(({ name }) => name === "contour"));
  const costs = (await traces(live.page, "cost"))[0].z.flat();
  assert.ok(Math.min(...costs) < 0.3 && Math.max(...costs) > 0.8);
  assert.deepEqual([...report.faults, ...live.faults], []);
});
