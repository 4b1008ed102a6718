// One run, with its attempts and what the simulator printed.

import { get } from "./api.js";
import { badge, dialog, h } from "./dom.js";
import { clock, duration, label, secondsBetween } from "./format.js";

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
 * @param {Campaign} campaign
 * @param {number} id
 * @param {(route: string) => Promise<void>} steer
 */
export async function showRun({ inputs, outputs }, id, steer) {
  /** @type {RunDetail} */
  const { run, attempts } = await get(`runs/${id}`);
  const values = { ...run.inputs, ...run.outputs };
  const known = [...inputs, ...outputs].filter(({ name }) => name in values);
  const facts = known.flatMap((variable) => [
    h("dt", {}, label(variable)),
    h("dd", {}, values[variable.name]),
  ]);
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
    run.state === "running" &&
      h("p", { class: "note" }, "A worker sends the end of the log with its result."),
    problem,
    h("footer", {}, buttons),
  );
  box.querySelectorAll("pre").forEach((log) => (log.scrollTop = log.scrollHeight));
}
