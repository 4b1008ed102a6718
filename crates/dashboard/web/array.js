// A curve or a field at one point as pictures, beside the nearest run's.

import { card, fill, h, runLink } from "./dom.js";
import { count, label, settings } from "./format.js";
import { axis, colour, draw, hovered, plain } from "./plot.js";

/**
 * The axis along a curve, or along a field's one index.
 * @param {Output} output
 * @param {Positions} positions
 */
export function abscissa(output, { names, log }) {
  const name = output.along ?? (output.kind === "curve" ? "abscissa" : "index");
  const ticks = names && { tickvals: [...names.keys()], ticktext: names.map(plain), title: "" };
  return { ...axis({ name, unit: null, log }), ...(log && { dtick: 1 }), ...ticks };
}

/**
 * @param {HTMLElement} chart
 * @param {Positions} positions
 * @param {number[]} values
 * @param {{title: string, colorscale: string, zmin?: number, zmax?: number}} colours
 */
export function drawMap(chart, { axes: [rows, columns] }, values, { title, ...colours }) {
  const z = rows.map((_, row) => values.slice(row * columns.length, (row + 1) * columns.length));
  const map = {
    type: "heatmap",
    x: columns,
    y: rows,
    z,
    ...colours,
    colorbar: { title: { text: plain(title), side: "right" }, thickness: 12, outlinewidth: 0 },
    hovertemplate: "%{z:.4g} at [%{y}, %{x}]<extra></extra>",
  };
  const side = (/** @type {string} */ text) => ({ title: { text }, showgrid: false });
  draw(chart, [map], { xaxis: side("column"), yaxis: side("row") });
}

/**
 * @param {HTMLElement} chart
 * @param {Output} output
 * @param {ArrayView} view
 */
function drawCurve(chart, output, { positions, mean, q05, q95, nearest }) {
  const line = {
    x: positions.axes[0],
    mode: "lines",
    hovertemplate: `${hovered("y:.4g", output)} at %{x:.4g}`,
  };
  const edge = { ...line, line: { width: 0 }, hoverinfo: "skip", hovertemplate: "" };
  const traces = [
    { ...edge, y: q05, showlegend: false },
    { ...edge, y: q95, name: "90% interval", fill: "tonexty", fillcolor: colour("band") },
    { ...line, y: mean, name: "predicted", line: { color: colour("accent"), width: 2 } },
    nearest && {
      ...line,
      y: nearest.values,
      name: `nearest run (${nearest.run})`,
      line: { color: colour("running"), width: 1.5, dash: "dash" },
    },
  ];
  draw(
    chart,
    traces.filter((trace) => trace !== null),
    { xaxis: abscissa(output, positions), yaxis: axis(output) },
  );
}

/**
 * The prediction and the nearest run share their colours.
 * @param {HTMLElement[]} charts
 * @param {Output} output
 * @param {ArrayView} view
 */
function drawMaps([predicted, run, width], output, { positions, mean, q05, q95, nearest }) {
  const scaled = (/** @type {number[]} */ values) => (output.log ? values.map(Math.log10) : values);
  const title = output.log ? `log₁₀ ${label(output)}` : label(output);
  const all = scaled([...mean, ...(nearest?.values ?? [])]);
  const shared = { title, colorscale: "Viridis", zmin: Math.min(...all), zmax: Math.max(...all) };
  const low = scaled(q05);
  drawMap(predicted, positions, scaled(mean), shared);
  if (nearest) drawMap(run, positions, scaled(nearest.values), shared);
  const widths = scaled(q95).map((high, index) => high - low[index]);
  drawMap(width, positions, widths, {
    title,
    colorscale: "Cividis",
    zmin: 0,
    zmax: Math.max(...widths),
  });
}

/** The values of more inputs than this are folded away. */
const INPUTS_IN_VIEW = 8;

/**
 * @param {Campaign} campaign
 * @param {ArrayView} view
 * @param {Actions} [actions]
 * @returns {Child[]}
 */
function account(
  campaign,
  { results, components, landmarks, inputs, feasible, positions, nearest },
  actions,
) {
  const aligned = landmarks > 0 ? `, aligned on ${count(landmarks, "moving feature")}` : "";
  const layer =
    positions.held.length > 0 ? ` This is the layer [${positions.held.join(", ")}].` : "";
  const places = [
    `At ${settings(campaign.inputs, inputs)}${feasible ? "" : ", which breaks a constraint"}. `,
    ...(nearest
      ? [
          "The nearest is ",
          runLink(nearest.run, actions),
          `, at ${settings(campaign.inputs, nearest.inputs)}. `,
        ]
      : ["The runs' own values are not at hand. "]),
  ];
  const fit = `Fitted to ${count(results, "result")} with ${count(components, "principal component")}${aligned}.${layer}`;
  if (campaign.inputs.length <= INPUTS_IN_VIEW || !feasible) return [...places, fit];
  return [fit, h("details", {}, h("summary", {}, "The point, and the nearest run"), places)];
}

/**
 * @param {Campaign} campaign
 * @param {Actions} [actions]
 */
export function arrayPictures(campaign, actions) {
  const titles = [
    "Predicted",
    "Nearest run",
    "Width of the 90% interval",
    "Predicted, with the nearest run",
  ];
  const charts = titles.map((title) =>
    h("div", { class: "chart", role: "img", "aria-label": title }),
  );
  const cards = titles.map((title, index) => card(title, charts[index]));
  const [maps, note] = [
    h("div", { class: "maps" }, cards.slice(0, 3)),
    h("div", { class: "note" }),
  ];

  const show = (/** @type {Output} */ output, /** @type {ArrayView} */ view) => {
    const isMap = view.positions.axes.length === 2;
    [maps.hidden, cards[1].hidden, cards[3].hidden] = [!isMap, !view.nearest, isMap];
    if (isMap) drawMaps(charts, output, view);
    else drawCurve(charts[3], output, view);
    fill(note, account(campaign, view, actions));
  };
  return { element: h("div", { class: "stack" }, maps, cards[3], note), show };
}
