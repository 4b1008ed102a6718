// Levels of fidelity, on the dashboard and in a report.

import assert from "node:assert/strict";
import { test } from "node:test";

import { ended, goTo, traces } from "./support.js";

test("pictures are of the top level, and a table has each level's runs", async (context) => {
  const { report, live } = await ended(context, {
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

  for (const page of [report, live]) {
    const cells = page.locator(".card", { hasText: "Levels of fidelity" }).locator("td");
    await cells.first().waitFor();
    const texts = await cells.allTextContents();
    assert.deepEqual(
      [0, 1, 3, 4, 5].map((at) => texts[at]),
      ["0.2", "21", "26%", "0.01", "3"],
    );
  }
  await goTo(live, "Surface");
  for (const page of [report, live]) {
    const drawn = await traces(page, "mean");
    assert.ok(drawn[0].z.length > 8 && Math.min(...drawn[0].z.flat()) > -2);
    const marks = (name) => drawn.find((trace) => trace.name === name).x.length;
    assert.deepEqual([marks("cheaper level"), marks("done")], [21, 3]);
  }
});
