// How good each output's surface is, as a table with a row for each.

import { card, empty, fill, h, table } from "./dom.js";
import { errorSize, percent, precisePercent } from "./format.js";
import { leftOutCard } from "./outliers.js";

const WEIGHTS_SHOWN = 5;

/**
 * @typedef {object} Column
 * @property {string} heading
 * @property {string} note What it means.
 * @property {(output: Output, index: number) => string | null | undefined} cell
 * @property {boolean} [isProse]
 */

/**
 * @param {Overview} overview
 * @returns {Column[]}
 */
export function campaignColumns({ status, accuracy }) {
  /** @type {<T extends {output: string}>(all: T[], write: (own: T, output: Output) => string) => Column["cell"]} */
  const from = (all, write) => (output) => {
    const own = all.find((entry) => entry.output === output.name);
    return own && write(own, output);
  };
  return [
    {
      heading: "Estimated error",
      note: "The estimated error is the RMSE over the space, as a share of the output's standard deviation.",
      cell: from(status.findings.errors, ({ error }) => precisePercent(error)),
    },
    {
      heading: "Prediction error",
      note: "The prediction error is the RMSE of the latest runs, each predicted before it started.",
      cell: from(accuracy, ({ rmse }, output) => errorSize(rmse, output)),
    },
    {
      heading: "Within the 90% interval",
      note: "",
      cell: from(accuracy, ({ covered, forecasts }) => `${covered} of ${forecasts}`),
    },
  ];
}

/**
 * @param {(Validation | null)[]} validations
 * @returns {Column[]}
 */
export function validationColumns(validations) {
  /** @type {(write: (own: Validation, output: Output) => string) => Column["cell"]} */
  const from = (write) => (output, index) => {
    const own = validations[index];
    return own && write(own, output);
  };
  return [
    {
      heading: "Cross-validated error",
      note: "The cross-validated error is the RMSE of results that the fit had not seen.",
      cell: from(({ rmse }, output) => errorSize(rmse, output)),
    },
    {
      heading: "Within the 90% interval",
      note: "",
      cell: from(({ coverage, results }) => `${percent(coverage)} of ${results}`),
    },
  ];
}

/**
 * @param {Status["models"]} models
 * @returns {Column}
 */
function weightsColumn(models) {
  const cell = (/** @type {Output} */ { name }) =>
    models
      .find(({ output }) => output === name)
      ?.members.slice(0, WEIGHTS_SHOWN)
      .map(({ name, weight }) => `${name} ${percent(weight)}`)
      .join(", ");
  return { heading: "Weights in the model", note: "", cell, isProse: true };
}

/**
 * Rows and columns with nothing in them are left out.
 * @param {Campaign} campaign
 * @param {Column[]} figures
 * @param {Status["models"]} models
 */
export function accuracyCard({ outputs }, figures, models) {
  const columns = [...figures, weightsColumn(models)].filter(({ cell }) => outputs.some(cell));
  if (columns.length === 0) return null;
  const hasFigures = (/** @type {Output} */ output) =>
    columns.some(({ cell }) => cell(output, outputs.indexOf(output)));
  const others = outputs.filter((output) => !hasFigures(output)).map(({ name }) => name);
  const row = (/** @type {Output} */ output) =>
    h(
      "tr",
      {},
      h("td", {}, output.name),
      columns.map(({ cell, isProse }) =>
        h("td", { class: !isProse && "number" }, cell(output, outputs.indexOf(output)) ?? "–"),
      ),
    );
  const headings = columns.map(({ heading, isProse }) =>
    h("th", { class: !isProse && "number" }, heading),
  );
  return card(
    "Accuracy of each output",
    h("p", { class: "note" }, columns.map(({ note }) => note).join(" ")),
    table([h("th", {}, "Output"), ...headings], outputs.filter(hasFigures).map(row)),
    others.length > 0 &&
      h("p", { class: "note" }, `There are no figures for ${others.join(", ")}.`),
  );
}

/**
 * @param {Campaign} campaign
 * @param {Actions} actions
 * @returns {View}
 */
export function accuracyView(campaign, actions) {
  const element = h("div", { class: "stack" });
  const update = (/** @type {Overview} */ overview) =>
    fill(
      element,
      leftOutCard(campaign, overview.status, actions),
      accuracyCard(campaign, campaignColumns(overview), overview.status.models) ??
        empty("Errors are measured on the runs that a model chooses. None of those is done yet."),
    );
  return { element, update };
}
