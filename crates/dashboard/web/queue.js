// The ranked queue.

import { empty, h, table } from "./dom.js";
import { count, label, number } from "./format.js";

const ROWS_SHOWN = 100;

/**
 * @param {Campaign} campaign
 * @param {Queued[]} queue
 */
export function queueTable({ inputs, criterion }, queue) {
  if (queue.length === 0)
    return [empty("The queue is empty. A worker that asks now gets a space-filling point.")];
  const best = Math.max(...queue.map(({ score }) => score ?? 0));
  const row = (
    /** @type {Queued} */ { inputs: values, chosen_by: chooser, score },
    /** @type {number} */ index,
  ) =>
    h(
      "tr",
      {},
      h("td", { class: "number" }, index + 1),
      h("td", {}, chooser),
      h("td", { class: "number" }, score === null ? "–" : score.toExponential(2)),
      h(
        "td",
        { class: "meter" },
        score !== null && h("progress", { value: score / best, "aria-hidden": "true" }),
      ),
      inputs.map(({ name }) => h("td", { class: "number" }, number(values[name]))),
    );
  const heading = (/** @type {string} */ text) => h("th", { class: "number" }, text);
  const headings = [
    heading("Rank"),
    h("th", {}, "Chosen by"),
    heading("Score"),
    h("td"),
    ...inputs.map(label).map(heading),
  ];
  const rest =
    queue.length > ROWS_SHOWN ? ` The first ${count(ROWS_SHOWN, "point")} are shown.` : "";
  return [
    table(headings, queue.slice(0, ROWS_SHOWN).map(row)),
    h(
      "p",
      { class: "note" },
      `A score is the criterion (${criterion}), given the running points and those ahead, as a share of the outputs' variance.${rest}`,
    ),
  ];
}
