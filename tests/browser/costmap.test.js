// Which costs get a map. This needs no browser.

import assert from "node:assert/strict";
import { test } from "node:test";

import { costHasPattern } from "../../crates/dashboard/web/costmap.js";

const TRIALS = 100;

/**
 * Of some seeded campaigns, how many are found to have a pattern.
 * @param {number} dims
 * @param {number} size
 * @param {(x: number[], noise: number) => number} cost
 */
function found(dims, size, cost) {
  let state = 12345;
  const random = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const inputs = Array.from({ length: dims }, (_, name) => ({ name, stops: [0, 1], levels: [] }));
  const run = () => {
    const x = inputs.map(random);
    return { state: "done", inputs: x, cost: cost(x, random()) };
  };
  const campaigns = Array.from({ length: TRIALS }, () => Array.from({ length: size }, run));
  return campaigns.filter((runs) => costHasPattern(inputs, runs)).length;
}

test("noise seldom has a pattern, and equal costs never", () => {
  for (const [dims, size] of [
    [1, 10],
    [2, 60],
    [20, 60],
  ])
    assert.ok(found(dims, size, (_, noise) => 1 / noise) <= 5);
  for (const size of [0, 1, 3, 30])
    assert.equal(
      found(2, size, () => 7),
      0,
    );
});

test("slopes, a ridge and a chequerboard are found through noise", () => {
  assert.ok(found(20, 30, (x, noise) => 3 * x[7] + noise) >= 95);
  assert.ok(found(8, 40, (x, noise) => x.reduce((sum, at) => sum + at, noise)) >= 95);
  assert.ok(found(2, 15, ([a, b]) => a + b) >= 95);
  assert.ok(found(3, 40, (x, noise) => noise - 6 * Math.abs(x[0] - 0.5)) >= 95);
  assert.ok(found(2, 80, ([a, b], noise) => noise + Number(a > 0.5 === b > 0.5)) >= 95);
});

test("a dearer level of fidelity is no pattern, wherever its runs are", () => {
  const inputs = [
    { name: "x", stops: [0, 1], levels: [] },
    { name: "mesh", stops: ["fine"], levels: ["coarse", "fine"] },
  ];
  const runs = Array.from({ length: 40 }, (_, index) => ({
    state: "done",
    inputs: { x: index / 40, mesh: index < 20 ? "coarse" : "fine" },
    cost: index < 20 ? 1 : 50,
  }));
  assert.ok(!costHasPattern(inputs, runs));
});
