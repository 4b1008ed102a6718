// The report: the dashboard's pictures on one page, from data that is in the file.

import { accuracyCard, campaignColumns, validationColumns } from "./accuracy.js";
import { arrayPictures } from "./array.js";
import { UNKNOWN_UNIT } from "./cost.js";
import { distributionPictures } from "./distribution.js";
import { card, empty, field, fill, h, select } from "./dom.js";
import { eventTable } from "./events.js";
import { count, label, quantity } from "./format.js";
import { frontPictures } from "./front.js";
import { learningPictures } from "./learning.js";
import { levelsCard } from "./levels.js";
import { methods } from "./methods.js";
import { leftOutCard, withOutliers } from "./outliers.js";
import { glance } from "./overview.js";
import { loadPlotlyFrom } from "./plot.js";
import { posteriorPictures } from "./posterior.js";
import { sensitivityPictures } from "./sensitivity.js";
import { slicePictures } from "./slice.js";
import { timeline } from "./timeline.js";
import { failures } from "./workers.js";

const CHAPTERS_OPEN = 6;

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
function surface({ campaign, runs, outliers, overview }, output, slices) {
  const costUnit = overview?.status.cost_unit ?? UNKNOWN_UNIT;
  const { inputs } = campaign;
  const held = inputs.map(({ stops, start }) => stops[start]);
  const [pictures, note] = [slicePictures(campaign), h("p", { class: "note" })];
  const show = () => {
    const slice = slices[choice.selectedIndex];
    const others = inputs.flatMap((input, index) =>
      slice.along.includes(index) ? [] : `${input.name} = ${quantity(held[index], input, 4)}`,
    );
    note.textContent =
      others.length > 0
        ? `At ${others.join(", ")}. Points fade with their distance from this slice.`
        : "";
    pictures.show({
      slice,
      output,
      held,
      runs: withOutliers(runs.runs, outliers),
      queue: [],
      costUnit,
    });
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
 * What is the same for all outputs is stored with the first that has slices.
 * @param {Slice[][]} slices
 * @param {number} output
 */
function slicesOf(slices, output) {
  const first = slices.find((own) => own.length > 0) ?? [];
  return slices[output].map((slice, index) => {
    const { criterion, cost, failure } = first[index];
    return { ...slice, criterion, cost, failure };
  });
}

/**
 * A curve or a field, as one input after another moves.
 * @param {Campaign} campaign
 * @param {Output} output
 * @param {Sweep[]} sweeps
 */
function array(campaign, output, sweeps) {
  const pictures = arrayPictures(campaign);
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
    sweeps.map(({ input }) => campaign.inputs[input].name),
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
  if (!analysis) return [empty("There are too few results for a fit.")];
  const indices = analysis.sensitivities[index];
  if (!indices) return [empty("This output was not fitted.")];
  const [sensitivity, learning] = [sensitivityPictures(campaign), outcomes && learningPictures()];
  sensitivity.show(output, indices);
  if (output.kind !== "scalar")
    return [...array(campaign, output, analysis.sweeps[index]), sensitivity.element];
  if (outcomes) learning?.show(output, outcomes[index]);
  const distribution = data.distributions[index];
  const uncertainty = distribution && distributionPictures();
  if (distribution) uncertainty?.show(output, distribution);
  return [
    uncertainty?.element,
    ...surface(data, index, slicesOf(analysis.slices, index)),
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

/**
 * A chapter has many pictures, so among many outputs each is drawn only once it is opened.
 * @param {ReportData} data
 * @param {number} index
 * @returns {Child[]}
 */
function foldedChapter(data, index) {
  const { outputs } = data.campaign;
  const heading = h("h2", { class: "chapter" }, label(outputs[index]));
  if (outputs.length <= CHAPTERS_OPEN) return [heading, ...chapter(data, index)];
  const body = h("div", { class: "stack" });
  const toggle = () => body.hasChildNodes() || fill(body, chapter(data, index));
  return [h("details", { open: index === 0, toggle }, h("summary", {}, heading), body)];
}

/** @param {ReportData} data */
function opening({ campaign, overview, results, validations, models }) {
  const shape = `${count(campaign.inputs.length, "input")} and ${count(campaign.outputs.length, "output")}`;
  const subject = overview
    ? `An adaptive campaign with ${shape}, as of ${new Date(overview.status.as_of).toUTCString()}.`
    : `A response surface with ${shape}, from ${count(results, "result")}.`;
  const errors = overview ? campaignColumns(overview) : validationColumns(validations);
  return [
    h("header", {}, h("h1", {}, campaign.name), h("p", { class: "note" }, subject)),
    overview && glance(campaign, overview, false),
    accuracyCard(campaign, errors, models),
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
const caveats = [...new Set([...data.caveats, ...(data.overview?.status.caveats ?? [])])];
loadPlotlyFrom(unpackPlotly);
document.title = `${data.campaign.name}: emcee report`;
document.body.replaceChildren(
  h(
    "main",
    { class: "stack report" },
    opening(data),
    leftOutCard(data.campaign, { outliers: data.outliers, caveats }),
    levelsCard(data.campaign, data.overview?.status.levels ?? data.levels),
    data.front && answer("Best designs", data.front, frontPictures(data.campaign)),
    data.posterior && answer("Calibration", data.posterior, posteriorPictures(data.campaign)),
    data.campaign.outputs.flatMap((_, index) => foldedChapter(data, index)),
    data.overview && history(data.overview),
    h("h2", { class: "chapter" }, "Methods and settings"),
    methods(data.campaign),
  ),
);
