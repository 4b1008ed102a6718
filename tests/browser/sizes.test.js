// The smallest and a very large campaign, on a desk and on a phone.

import assert from "node:assert/strict";
import { test } from "node:test";

import { ended, eventually, goTo } from "./support.js";

const SCREENS = [
  { width: 1280, height: 720 },
  { width: 360, height: 740 },
];

/**
 * @param {number} inputs
 * @param {number} outputs
 */
function filesOf(inputs, outputs) {
  const [xs, ys] = [inputs, outputs].map((length) => Array.from({ length }, (_, at) => at + 1));
  return {
    "sim.sh": `#!/bin/sh
      awk "BEGIN { for (k = 1; k <= ${outputs}; k++) print \\"stress_\\" k \\" =\\", k * $1 + sin(5 * $1) }"`,
    "c.toml": `
      ${xs.map((at) => `inputs.thickness_${at} = { min = 0, max = 1, unit = "mm" }`).join("\n")}
      ${ys.map((at) => `outputs.stress_${at} = { unit = "MPa", weight = ${Number(at <= 2)} }`).join("\n")}
      simulator.command = ["./sim.sh", "{thickness_1}"]
      sampler = { model = "mars", criterion = "space-filling", initial_runs = 24 }
      stop.runs = 24
      pools = [{ kind = "local", workers = 2 }]`,
  };
}

/** @param {import("playwright-core").Page} page */
function fitsAcross(page) {
  return page.evaluate(() => document.documentElement.scrollWidth <= innerWidth);
}

for (const [inputs, outputs] of [
  [1, 1],
  [20, 50],
])
  test(`with ${inputs} inputs and ${outputs} outputs, every page fits`, async (context) => {
    const { live, report } = await ended(context, filesOf(inputs, outputs));
    await live.setViewportSize(SCREENS[0]);
    assert.deepEqual(await live.locator(".glance > .card > h2").allTextContents(), [
      "Health",
      "Quality of the surface",
      "Time and cost",
    ]);
    const { y, height } = await live.locator(".glance").boundingBox();
    assert.ok(y + height < SCREENS[0].height);

    await goTo(live, "Surface");
    const mean = live.locator("[data-part=mean].js-plotly-plot");
    assert.ok((await mean.boundingBox()).y < SCREENS[0].height / 2);
    for (const screen of SCREENS) {
      await Promise.all([live, report].map((page) => page.setViewportSize(screen)));
      await eventually("the report fits", () => fitsAcross(report));
      for (const tab of await live.locator("nav a").allTextContents()) {
        await goTo(live, tab);
        await eventually(`${tab} fits`, () => fitsAcross(live));
      }
    }

    const last = report.getByRole("heading", { name: `Mean of stress_${outputs} (MPa)` });
    if (outputs > 1) {
      assert.equal(await last.count(), 0);
      await report.locator("summary").last().click();
    }
    await last.waitFor();
  });
