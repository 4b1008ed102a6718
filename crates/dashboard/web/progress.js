// When will the campaign end, and at what cost?

import { costFigure, costName } from "./cost.js";
import { measure } from "./dom.js";
import { clock, duration, number } from "./format.js";

/** @param {Status} status */
function runsDone({ runs, excluded, budget }) {
  const others = Object.entries({
    running: runs.running,
    requeued: runs.waiting,
    failed: runs.failed,
    cancelled: runs.cancelled,
    excluded,
  });
  const detail = others
    .filter(([state, amount]) => amount > 0 || state === "failed")
    .map(([state, amount]) => `${amount.toLocaleString("en")} ${state}`);
  const figure =
    runs.done.toLocaleString("en") + (budget ? ` of ${budget.toLocaleString("en")}` : "");
  return measure("Runs done", figure, detail.join(", "), budget ? runs.done / budget : undefined);
}

/** @param {Status} status */
function time(status) {
  const { phase, seconds_left: left, elapsed_seconds: spent, as_of: now } = status;
  if (phase === "finished" || phase === "interrupted")
    return measure("Time spent", duration(spent), "over all its starts");
  if (left === null) {
    const detail = `no estimate ${phase === "running" ? "yet" : "for now"}`;
    return measure("Time left", "–", `${duration(spent)} spent; ${detail}`);
  }
  const mayEndSooner = status.target_error !== null || status.tolerance !== null;
  const end =
    clock(Date.parse(now) + 1000 * left) + (mayEndSooner ? ", or sooner if it is accurate" : "");
  return measure("Time left", duration(left), `ends near ${end}; ${duration(spent)} spent`);
}

/** @param {Status} status */
function cost({ cost: { spent, budget }, cost_unit: unit, usage, outlook }) {
  const hours = (/** @type {number} */ amount, /** @type {string} */ name) =>
    amount > 0 && unit.name !== name && `${number(amount, 3)} ${name} used`;
  const gpus = hours(usage.gpu_hours, "GPU-hours");
  const joined = (/** @type {Child[]} */ parts) => parts.filter(Boolean).join("; ");
  // Without a budget, what counts is what a cluster charges.
  if (budget === null && usage.core_hours > 0 && (unit.name === "s" || spent === 0)) {
    const atEnd = outlook && `about ${number(outlook.core_hours, 2)} core-hours at the end`;
    const figure = [number(usage.core_hours, 3), "core-hours"];
    return measure("Cost", figure, joined([atEnd, gpus]) || "by all attempts");
  }
  if (budget === null && spent === 0) return measure("Cost", "–", "once a run has ended");
  const figure = costFigure(spent, unit) + (budget ? ` of ${costFigure(budget, unit, 6)}` : "");
  const atEnd = outlook && `about ${costFigure(outlook.cost, unit)} ${costName(unit)} at the end`;
  return measure(
    "Cost",
    [figure, costName(unit)],
    joined([atEnd, hours(usage.core_hours, "core-hours"), gpus]),
    budget ? spent / budget : undefined,
  );
}

/** @param {Status} status */
export function progress(status) {
  return [time(status), cost(status), runsDone(status)];
}
