// The report: the dashboard's pictures on one page, from data that is in the file.

import { card, empty, field, h, select } from "./dom.js";
import { eventTable } from "./events.js";
import { count, label, number } from "./format.js";
import { verdict } from "./health.js";
import { learningPictures } from "./learning.js";
import { methods } from "./methods.js";
import { findingTiles } from "./findings.js";
import { blends, errorTiles, failures, progressTile, timeTile } from "./overview.js";
import { loadPlotlyFrom } from "./plot.js";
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
function surface({ campaign, runs }, output, slices) {
  const { inputs } = campaign;
  const held = inputs.map(({ stops }) => stops[Math.floor(stops.length / 2)]);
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
    pictures.show({ slice, output, held, runs: runs.runs, queue: [] });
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
 * @param {ReportData} data
 * @param {number} index
 */
function chapter(data, index) {
  const { campaign, analysis, outcomes } = data;
  const output = campaign.outputs[index];
  const heading = h("h2", { class: "chapter" }, label(output));
  if (!analysis) return [heading, empty("There are too few results for a fit.")];
  const [sensitivity, learning] = [sensitivityPictures(campaign), learningPictures()];
  sensitivity.show(output, analysis.sensitivities[index]);
  learning.show(output, outcomes[index]);
  return [
    heading,
    ...surface(data, index, analysis.slices[index]),
    sensitivity.element,
    learning.element,
  ];
}

/** @type {ReportData} */
const data = embedded("report-data");
const { campaign, overview } = data;
const { status } = overview;
const shape = `${count(campaign.inputs.length, "input")}, ${count(campaign.outputs.length, "output")}`;
loadPlotlyFrom(unpackPlotly);
document.title = `${campaign.name}: emcee report`;
document.body.replaceChildren(
  h(
    "main",
    { class: "stack report" },
    h(
      "header",
      {},
      h("h1", {}, campaign.name),
      h(
        "p",
        { class: "note" },
        `An adaptive campaign with ${shape}, as of ${new Date(status.as_of).toUTCString()}.`,
      ),
    ),
    verdict(overview),
    h(
      "div",
      { class: "tiles" },
      progressTile(status),
      timeTile(status),
      findingTiles(status),
      errorTiles(campaign, overview),
    ),
    campaign.outputs.flatMap((_, index) => chapter(data, index)),
    h("h2", { class: "chapter" }, "How it ran"),
    card("Timeline", timeline(overview)),
    h(
      "div",
      { class: "pair" },
      card("Failures", failures(overview)),
      card("Latest events", eventTable(overview.events)),
    ),
    h("h2", { class: "chapter" }, "Methods and settings"),
    blends(status),
    methods(campaign),
  ),
);
