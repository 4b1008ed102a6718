// An output's distribution, a posterior and a Pareto front, on the dashboard and in a report.

import assert from "node:assert/strict";
import { test } from "node:test";

import { drawn, ended, goTo } from "./support.js";

test("each answer is drawn", async (context) => {
  const { campaign, report, live } = await ended(context, {
    "c.toml": `
      inputs = { a = { distribution = "normal", mean = 1, sd = 0.1 }, b = { min = 0, max = 1 } }
      outputs = { sum = {}, gap = {} }
      simulator.command = ["awk", "BEGIN {{ print \\"sum =\\", {a} + {b}; print \\"gap =\\", {a} - {b} }}"]
      calibration = { observed = "m.csv", parameters = ["a", "b"] }
      stop.runs = 12
      pools = [{ kind = "local", workers = 1 }]
      [sampler]
      model = "kriging"
      criterion = "pareto"
      objectives = { sum = "minimize", gap = "minimize" }
      subject_to = ["sum <= 1.6"]
      initial_runs = 12`,
    "m.csv": "sum,sum_sd,gap,gap_sd\n1.5,0.01,0.7,0.01\n",
  });
  const best = campaign.emcee("best").trim().split("\n").slice(1);

  for (const page of [report, live]) {
    const go = (tab) => page === live && goTo(page, tab);
    await go("Uncertainty");
    const { x, y } = (await drawn(page, "Distribution"))[2];
    const mean = x.reduce((sum, at, index) => sum + (at * y[index]) / 2, 0);
    assert.ok(Math.abs(mean - 1.5) < 0.01, mean);

    await go("Calibration");
    const [pairs] = await drawn(page, "Posterior of a and b");
    assert.ok(pairs.x.every((a, draw) => Math.hypot(a - 1.1, pairs.y[draw] - 0.4) < 0.05));

    await go("Best designs");
    const [beyond, , front] = await drawn(page, "gap against sum");
    assert.ok(beyond.x.length > 0 && beyond.x.every((sum) => sum > 1.6));
    assert.deepEqual(
      front.x,
      best.map((row) => Number(row.split(",")[4])),
    );
  }
});
