// Numbers and axes have their units.

import assert from "node:assert/strict";
import { test } from "node:test";

import { ended, goTo, shows } from "./support.js";

/**
 * @param {string} printed What the simulator prints after its output.
 * @param {string} keys
 */
function filesOf(printed, keys) {
  return {
    "sim.sh": `#!/bin/sh
      awk "BEGIN { print \\"drag =\\", ($1 - 0.3) ^ 2 + $2; ${printed} }"`,
    "c.toml": `
      inputs = { span = { min = 0, max = 1, unit = "m" }, speed = { min = 0, max = 1, unit = "m/s" } }
      outputs.drag = { unit = "kN" }
      simulator.command = ["./sim.sh", "{span}", "{speed}"]
      sampler = { model = "kriging", criterion = "minimize", initial_runs = 16 }
      stop.runs = 16
      pools = [{ kind = "local", workers = 1 }]
      ${keys}`,
  };
}

test("a cost in the simulator's own unit has a map if it varies", async (context) => {
  const files = filesOf(`print \\"run_cost =\\", 1 + 9 * $1`, `simulator.cost_unit = "credits"`);
  const { live, report } = await ended(context, files);
  for (const page of [report, live]) {
    await shows(page, /^[\d.]+ credits$/);
    await shows(page, /^[\d.]+ kN$/);
    await shows(page, /at span = [\d.e-]+ m, speed = [\d.e-]+ m\/s/);
  }
  await goTo(live, "Surface");
  for (const page of [report, live])
    for (const title of ["drag (kN)", "standard deviation (kN)", "cost of a run (credits)"])
      await shows(page.locator(".slice h2"), title);
  await live.getByLabel("Up", { exact: true }).selectOption("(none)");
  for (const title of ["drag (kN)", "standard deviation (kN)", "cost (credits)"])
    await shows(live.locator(".ytitle"), title);
  await goTo(live, "Runs");
  await shows(live.locator("th"), "Cost (credits)");
});

test("a cost that is only noise has no map", async (context) => {
  const files = filesOf(`print \\"run_cost =\\", 100 + sin(98765 * $1 * $2)`, "");
  const { live, report } = await ended(context, files);
  await goTo(live, "Surface");
  for (const page of [report, live]) {
    await shows(page, /no sign that cost depends .* 16 runs is (99|10)[\d.]* cost units/);
    assert.equal(await page.locator("[data-part=cost]:visible").count(), 0);
  }
});

test("run time is shown in the unit of its budget", async (context) => {
  const files = filesOf("", `simulator.cores = 8\nstop.cost = "500 core-hours"`);
  const { live } = await ended(context, files);
  await shows(live, /of 500 core-hours$/);
  await goTo(live, "Runs");
  await shows(live.locator("th"), "Cost (core-hours)");
});
