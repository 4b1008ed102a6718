// Curves and fields, on the dashboard and in a report.

import assert from "node:assert/strict";
import { test } from "node:test";

import { drawn, ended, eventually, goTo } from "./support.js";

test("a curve follows its inputs beside the nearest run, and a field is a map", async (context) => {
  const { report, live } = await ended(context, {
    "c.toml": `
      inputs.a = { min = 0, max = 1 }
      outputs = { line = { kind = "curve" }, u = { kind = "field" } }
      simulator.command = ["./sim.sh", "{a}"]
      sampler = { model = "kriging", initial_runs = 8 }
      stop.runs = 8
      pools = [{ kind = "local", workers = 2 }]`,
    "sim.sh": `#!/bin/sh
      printf 'line = [[0, 0], [1, 1], [2, %s]]\\nu = [[1, 2, 3], [4, 5, %s]]\\n' "$1" "$1"`,
  });

  await goTo(live, "Curves and fields");
  assert.equal(await live.locator("nav a", { hasText: "Surface" }).count(), 0);
  for (const page of [report, live]) {
    const curve = () => drawn(page, "Predicted, with the nearest run");
    const [, band, mean, nearest] = await curve();
    assert.ok(band.name === "90% interval" && nearest.name.startsWith("nearest run"));
    assert.ok(Math.abs(mean.y[2] - 0.5) < 0.01);
    await page.getByRole("slider").first().fill("0");
    await eventually("the curve moves", async () => (await curve())[2].y[2] < 0.01);
  }
  await live.getByLabel("Output").selectOption("u");
  for (const page of [report, live])
    assert.deepEqual((await drawn(page, "Predicted"))[0].z[0], [1, 2, 3]);
  await goTo(live, "Sensitivity");
  const [{ y: shares }] = await drawn(live, "Total index of a at each position");
  assert.ok(shares[0] === 0 && shares[2] > 0.9);
  await goTo(live, "Runs");
  await live.getByText("2 × 3 values").first().waitFor();
});
