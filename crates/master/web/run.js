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
  const [action, name] =
    run.state === "running" ? ["cancel", "Cancel this run"] : ["retry", "Retry this run"];
  const click = () =>
    steer(`runs/${id}/${action}`).then(
      () => box.close(),
      (error) => (problem.textContent = error.message),
    );
  const box = dialog(
    `Run ${id}`,
    h("p", {}, badge(run.state), ` chosen by: ${run.chosen_by}`),
    h("dl", {}, facts),
    h("h3", {}, "Attempts"),
    h("ol", { class: "attempts" }, attempts.map(describe)),
    run.state === "running" &&
      h("p", { class: "note" }, "A worker sends the end of the log with its result."),
    problem,
    run.state !== "done" &&
      h(
        "footer",
        {},
        h("button", { class: action === "cancel" ? "danger" : "primary", click }, name),
      ),
  );
  box.querySelectorAll("pre").forEach((log) => (log.scrollTop = log.scrollHeight));
}
