// What a campaign is after, on the dashboard and in a report.

import assert from "node:assert/strict";
import { test } from "node:test";

import { ended, goTo, shows, traces } from "./support.js";

test("the contour, the cost and the estimated error are shown", async (context) => {
  const { report, live } = await ended(context, {
    "c.toml": `
      inputs = { a = { min = -5, max = 10 }, b = { min = 0, max = 15 } }
      outputs.y = {}
      simulator = { builtin = "branin", cost = "linear" }
      sampler = { criterion = "contour", level = 50, cost_aware = true, max_runs_per_fit = 3, initial_runs = 10 }
      stop.cost = 16
      pools = [{ kind = "local", workers = 1 }]`,
  });

  for (const page of [report, live])
    for (const text of ["y above 50", "Estimated error of y", "of 16 cost units"])
      await shows(page, text);
  await goTo(live, "Surface");
  assert.ok((await traces(live, "mean")).some(({ name }) => name === "contour"));
  const costs = (await traces(live, "cost"))[0].z.flat();
  assert.ok(Math.min(...costs) < 0.3 && Math.max(...costs) > 0.8);
});
