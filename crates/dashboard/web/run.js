// One run, with its attempts and what the simulator printed.

import { get } from "./api.js";
import { badge, dialog, h } from "./dom.js";
import { clock, duration, label, number, secondsBetween } from "./format.js";

const LONGEST_LOG = 200_000;

/** @param {Attempt} attempt */
function describe({ worker, started, ended, ending, error, log }) {
  const lasted = ended ? `, for ${duration(secondsBetween(started, ended))}` : "";
  return h(
    "li",
    {},
    h("p", {}, badge(ending ?? "running"), ` on ${worker}, from ${clock(started)}${lasted}`),
    error && h("p", { class: "error" }, error),
    log && h("pre", { tabindex: 0 }, log),
  );
}

/**
 * What the operator can do to a run: the end of its route, and its button's text.
 * @param {Run} run
 * @returns {[action: string, name: string][]}
 */
function choices({ state, mark }) {
  if (state === "running") return [["cancel", "Cancel this run"]];
  if (state === "excluded") return [["include", "Include in every fit"]];
  if (state !== "done") return [["retry", "Retry this run"]];
  if (mark === "included") return [["exclude", "Exclude from every fit"]];
  return [
    ["include", "Never treat as an outlier"],
    ["exclude", "Exclude from every fit"],
  ];
}

/** @param {Run} run */
function describeMark({ mark, withdrawn }) {
  if (withdrawn) return "Its import was taken back, so no fit uses it.";
  if (mark === "excluded") return "The operator has excluded it, so no fit uses it.";
  return mark && "The operator has included it, so every fit uses it.";
}

/**
 * Adds what a run prints to `log`, until the run ends or the log leaves the page.
 * @param {number} id
 * @param {HTMLElement} log
 */
async function follow(id, log) {
  let [from, running] = [0, true];
  while (running && log.isConnected) {
    // The master may be away for a moment.
    const part = await get(`runs/${id}/log?from=${from}`).catch(() => null);
    if (part?.text) {
      const isAtEnd = log.scrollTop + log.clientHeight >= log.scrollHeight - 2;
      log.textContent = (log.textContent + part.text).slice(-LONGEST_LOG);
      if (isAtEnd) log.scrollTop = log.scrollHeight;
    }
    if (part) [from, running] = [part.next, part.running];
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}

/**
 * @param {Campaign} campaign
 * @param {number} id
 * @param {(route: string) => Promise<void>} steer
 */
export async function showRun({ inputs, outputs }, id, steer) {
  /** @type {RunDetail} */
  const { run, attempts } = await get(`runs/${id}`);
  const values = { ...run.inputs, ...run.outputs };
  const known = [...inputs, ...outputs].filter(({ name }) => name in values);
  const shown = (/** @type {Value | ArraySummary} */ of) =>
    typeof of === "object" ? number(of) : of;
  const facts = known.flatMap((variable) => [
    h("dt", {}, label(variable)),
    h("dd", {}, shown(values[variable.name])),
  ]);
  const isRunning = run.state === "running";
  const live = h("pre", { tabindex: 0, "aria-label": "Output so far" });
  const problem = h("p", { class: "error", role: "alert" });
  const buttons = choices(run).map(([action, name]) => {
    const click = () =>
      steer(`runs/${id}/${action}`).then(
        () => box.close(),
        (error) => (problem.textContent = error.message),
      );
    const isDanger = action === "cancel" || action === "exclude";
    return h("button", { class: isDanger ? "danger" : "primary", click }, name);
  });
  const box = dialog(
    `Run ${id}`,
    h("p", {}, badge(run.state), ` chosen by: ${run.chosen_by}`),
    run.mark && h("p", { class: "note" }, describeMark(run)),
    h("dl", {}, facts),
    h("h3", {}, "Attempts"),
    h("ol", { class: "attempts" }, attempts.map(describe)),
    isRunning && h("h3", {}, "Output so far"),
    isRunning && live,
    problem,
    h("footer", {}, buttons),
  );
  box.querySelectorAll("pre").forEach((log) => (log.scrollTop = log.scrollHeight));
  if (isRunning) follow(id, live);
}
