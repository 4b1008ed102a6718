// The report: the dashboard's pictures on one page, from data that is in the file.

import { arrayPictures } from "./array.js";
import { distributionPictures } from "./distribution.js";
import { card, empty, field, h, select, tile } from "./dom.js";
import { eventTable } from "./events.js";
import { count, errorSize, label, number, percent } from "./format.js";
import { frontPictures } from "./front.js";
import { verdict } from "./health.js";
import { learningPictures } from "./learning.js";
import { levelsCard } from "./levels.js";
import { methods } from "./methods.js";
import { findingTiles } from "./findings.js";
import { ensembles, errorTiles, failures, progressTile, timeTile } from "./overview.js";
import { leftOutCard, withOutliers } from "./outliers.js";
import { loadPlotlyFrom } from "./plot.js";
import { posteriorPictures } from "./posterior.js";
import { sensitivityPictures } from "./sensitivity.js";
import { slicePictures } from "./slice.js";
import { timeline } from "./timeline.js";

/** @param {string} id */
function embedded(id) {
  return JSON.parse(document.getElementById(id)?.textContent ?? "null");
}

async function unpackPlotly() {
  const packed = Uint8Array.from(atob(embedded("packed-plotly")), (byte) => byte.charCodeAt(0));
  const script = await new Response(
    new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip")),
  ).text();
  return URL.createObjectURL(new Blob([script], { type: "text/javascript;charset=utf-8" }));
}

/**
 * @param {ReportData} data
 * @param {number} output
 * @param {Slice[]} slices
 */
function surface({ campaign, runs, outliers }, output, slices) {
  const { inputs } = campaign;
  const held = inputs.map(({ stops, start }) => stops[start]);
  const [pictures, note] = [slicePictures(campaign), h("p", { class: "note" })];
  const show = () => {
    const slice = slices[choice.selectedIndex];
    const others = inputs.flatMap(({ name }, index) =>
      slice.along.includes(index) ? [] : `${name} = ${number(held[index], 4)}`,
    );
    note.textContent =
      others.length > 0
        ? `At ${others.join(", ")}. Points fade with their distance from this slice.`
        : "";
    pictures.show({ slice, output, held, runs: withOutliers(runs.runs, outliers), queue: [] });
  };
  const choice = select(
    slices.map(({ along }) => along.map((index) => inputs[index].name).join(" and ")),
    show,
  );
  show();
  return [
    slices.length > 1 && h("div", { class: "toolbar" }, field("Surface over", choice)),
    pictures.element,
    note,
  ];
}

/**
 * A curve or a field, as one input after another moves.
 * @param {Campaign} campaign
 * @param {Output} output
 * @param {Sweep[]} sweeps
 */
function array({ inputs }, output, sweeps) {
  const pictures = arrayPictures();
  const show = () => pictures.show(output, sweeps[choice.selectedIndex].views[range.valueAsNumber]);
  const start = () => {
    const last = sweeps[choice.selectedIndex].views.length - 1;
    range.max = String(last);
    range.valueAsNumber = Math.ceil(last / 2);
    show();
  };
  /** @type {HTMLInputElement} */
  const range = h("input", { type: "range", input: show });
  const choice = select(
    sweeps.map(({ input }) => inputs[input].name),
    start,
  );
  start();
  return [
    h("div", { class: "toolbar" }, field("Input that moves", choice), field("Its value", range)),
    pictures.element,
  ];
}

/**
 * @param {ReportData} data
 * @param {number} index
 */
function chapter(data, index) {
  const { campaign, analysis, outcomes } = data;
  const output = campaign.outputs[index];
  const heading = h("h2", { class: "chapter" }, label(output));
  if (!analysis) return [heading, empty("There are too few results for a fit.")];
  const indices = analysis.sensitivities[index];
  if (!indices) return [heading, empty("This output was not fitted.")];
  const [sensitivity, learning] = [sensitivityPictures(campaign), outcomes && learningPictures()];
  sensitivity.show(output, indices);
  if (output.kind !== "scalar")
    return [heading, ...array(campaign, output, analysis.sweeps[index]), sensitivity.element];
  if (outcomes) learning?.show(output, outcomes[index]);
  const distribution = data.distributions[index];
  const uncertainty = distribution && distributionPictures();
  if (distribution) uncertainty?.show(output, distribution);
  return [
    heading,
    uncertainty?.element,
    ...surface(data, index, analysis.slices[index]),
    sensitivity.element,
    learning?.element,
  ];
}

/**
 * @template T
 * @param {string} title
 * @param {T} reply
 * @param {{element: HTMLElement, show: (reply: T) => void}} pictures
 */
function answer(title, reply, { element, show }) {
  show(reply);
  return [h("h2", { class: "chapter" }, title), element];
}

/** @param {ReportData} data */
function validationTiles({ campaign, validations }) {
  return campaign.outputs.flatMap((output, index) => {
    const validation = validations[index];
    if (!validation) return [];
    const { rmse, results, coverage } = validation;
    return tile(
      `Cross-validated error of ${output.name}`,
      errorSize(rmse, output),
      `RMSE over ${count(results, "result")}; ${percent(coverage)} in the 90% interval`,
    );
  });
}

/** @param {ReportData} data */
function opening(data) {
  const { campaign, overview, results } = data;
  const shape = `${count(campaign.inputs.length, "input")}, ${count(campaign.outputs.length, "output")}`;
  const header = (/** @type {string} */ text) =>
    h("header", {}, h("h1", {}, campaign.name), h("p", { class: "note" }, text));
  if (!overview)
    return [
      header(`A response surface with ${shape}.`),
      h(
        "div",
        { class: "tiles" },
        tile("Results", results.toLocaleString("en"), "in the surface file"),
        validationTiles(data),
      ),
    ];
  const { status } = overview;
  return [
    header(`An adaptive campaign with ${shape}, as of ${new Date(status.as_of).toUTCString()}.`),
    verdict(overview),
    h(
      "div",
      { class: "tiles" },
      progressTile(status),
      timeTile(status),
      findingTiles(status),
      errorTiles(campaign, overview),
    ),
  ];
}

/** @param {Overview} overview */
function history(overview) {
  return [
    h("h2", { class: "chapter" }, "How it ran"),
    card("Timeline", timeline(overview)),
    h(
      "div",
      { class: "pair" },
      card("Failures", failures(overview)),
      card("Latest events", eventTable(overview.events)),
    ),
  ];
}

/** @type {ReportData} */
const data = embedded("report-data");
loadPlotlyFrom(unpackPlotly);
document.title = `${data.campaign.name}: emcee report`;
document.body.replaceChildren(
  h(
    "main",
    { class: "stack report" },
    opening(data),
    leftOutCard(data),
    levelsCard(data.campaign, data.overview?.status.levels ?? data.levels),
    data.front && answer("Best designs", data.front, frontPictures(data.campaign)),
    data.posterior && answer("Calibration", data.posterior, posteriorPictures(data.campaign)),
    data.campaign.outputs.flatMap((_, index) => chapter(data, index)),
    data.overview && history(data.overview),
    h("h2", { class: "chapter" }, "Methods and settings"),
    ensembles(data),
    methods(data.campaign),
  ),
);
