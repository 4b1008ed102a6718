// Levels of fidelity, on the dashboard and in a report.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";

import { Campaign, eventually, launch, open, traces } from "./support.js";

test("pictures are of the top level, and a table has each level's runs", async (context) => {
  const campaign = new Campaign({
    "sim.sh": `#!/bin/sh
      awk "BEGIN { print \\"y =\\", sin(5 * $1) * $2 - 100 * ($3 == 0.2); print \\"run_cost =\\", 0.2 / $3 }"`,
    "c.toml": `
      inputs.cell = { values = [0.2, 0.01], fidelity = true }
      inputs.a = { min = 0, max = 1 }
      inputs.b = { min = 0, max = 1 }
      outputs.y = {}
      simulator.command = ["./sim.sh", "{a}", "{b}", "{cell}"]
      sampler.initial_runs = 24
      stop.runs = 24
      pools = [{ kind = "local", workers = 1 }]`,
  });
  const browser = await launch();
  context.after(() => Promise.all([browser.close(), campaign.close()]));
  const link = await campaign.start();
  await eventually("it ends", () => campaign.status.phase === "finished");
  campaign.emcee("report", "--out", "report.html");

  const report = await open(browser, `file://${join(campaign.folder, "report.html")}`);
  const live = await open(browser, link);
  for (const { page } of [report, live]) {
    const cells = page.locator(".card", { hasText: "Levels of fidelity" }).locator("td");
    await cells.first().waitFor();
    const texts = await cells.allTextContents();
    assert.deepEqual(
      [0, 1, 3, 4, 5].map((at) => texts[at]),
      ["0.2", "21", "26%", "0.01", "3"],
    );
  }
  await live.page.locator("nav a", { hasText: "Surface" }).click();
  for (const { page } of [report, live]) {
    const drawn = await traces(page, "mean");
    assert.ok(drawn[0].z.length > 8 && Math.min(...drawn[0].z.flat()) > -2);
    const marks = (name) => drawn.find((trace) => trace.name === name).x.length;
    assert.deepEqual([marks("cheaper level"), marks("done")], [21, 3]);
  }
  assert.deepEqual([...report.faults, ...live.faults], []);
});
