// A slice of the surface as pictures: the mean, the uncertainty, the criterion and the cost.

import { costHasPattern, usualCost } from "./costmap.js";
import { card, h } from "./dom.js";
import { label, named, number, quantity } from "./format.js";
import { isTopLevel, varied } from "./levels.js";
import { axis, colour, draw, hovered, plain, position, shareOfRange } from "./plot.js";

/**
 * @typedef {object} Scene
 * @property {Slice} slice
 * @property {number} output
 * @property {Value[]} held A value for each input.
 * @property {Run[]} runs
 * @property {Queued[]} queue
 * @property {CostUnit} costUnit
 *
 * @typedef {{inputs: Values, id?: number, outputs?: Run["outputs"]}} Mark
 */

const QUEUED_SHOWN = 10;
/** A label with more would not fit in the picture. */
const VALUES_HOVERED = 10;
/** A place with a greater chance of failure is veiled. */
const LIKELY = 0.5;
/** Each is monotonic in lightness. */
const SCALES = {
  mean: "Viridis",
  sd: "Cividis",
  cost: [
    [0, "#f3f1d8"],
    [0.5, "#5aa38f"],
    [1, "#12324f"],
  ],
  criterion: [
    [0, "#1b1035"],
    [0.35, "#6a2c80"],
    [0.7, "#dc6a6a"],
    [1, "#fde9b8"],
  ],
};
/** Shape tells them apart, as well as colour. */
const MARKERS = {
  "cheaper level": { symbol: "square", size: 4.5, color: "#b8b8b8" },
  done: { symbol: "circle", size: 7, color: "#ffffff" },
  queued: { symbol: "triangle-up", size: 10, color: "#56b4e9" },
  failed: { symbol: "x", size: 10, color: "#d55e00" },
  outlier: { symbol: "star", size: 13, color: "#cc79a7" },
  running: { symbol: "diamond", size: 11, color: "#e69f00" },
};

/** @param {string} marker */
function isResult(marker) {
  return marker === "done" || marker === "cheaper level";
}

/**
 * Points fade with their distance from the slice.
 * @param {Input[]} inputs
 * @param {Scene} scene
 * @param {Mark} mark
 */
function opacity(inputs, { slice, held }, mark) {
  const gaps = inputs.map((input, index) => {
    if (slice.along.includes(index) || input.levels.length > 0) return 0;
    const value = mark.inputs[input.name];
    return input.categorical
      ? Number(value !== held[index])
      : shareOfRange(input, value) - shareOfRange(input, held[index]);
  });
  return 0.35 + 0.65 * Math.exp(-((Math.hypot(...gaps) / 0.3) ** 2));
}

/**
 * @param {Campaign} campaign
 * @param {Scene} scene
 * @param {number} zoom
 */
function pointTraces({ inputs, outputs }, scene, zoom) {
  const [x, y] = scene.slice.along.map((index) => inputs[index]);
  const variables = [...inputs, ...outputs];
  const shownAs = (/** @type {Run} */ run) =>
    run.state === "done" && !isTopLevel(inputs, run.inputs) ? "cheaper level" : run.state;
  return Object.entries(MARKERS).map(([state, marker]) => {
    /** @type {Mark[]} */
    const marks =
      state === "queued"
        ? scene.queue.slice(0, QUEUED_SHOWN)
        : scene.runs.filter((run) => shownAs(run) === state);
    const describe = (/** @type {Mark} */ mark, /** @type {number} */ rank) => {
      const all = { ...mark.inputs, ...mark.outputs };
      const drawn = [x, y, outputs[scene.output]].map((variable) => variable?.name);
      const names = Object.keys(all);
      const values = names
        .filter((name) => names.length <= VALUES_HOVERED || drawn.includes(name))
        .map((name) => plain(`${name} = ${quantity(all[name], named(variables, name))}`));
      return [
        mark.id ? `run ${mark.id}, ${state}` : `number ${rank + 1} in the queue`,
        ...values,
      ].join("<br>");
    };
    // Over one input, points with no result in the fit stand at the foot of the picture.
    const height = (/** @type {Mark} */ mark) =>
      isResult(state) ? mark.outputs?.[outputs[scene.output].name] : 0.03;
    const size = marker.size * zoom * (marks.length > 400 ? 0.65 : 1);
    const fades = varied(inputs).length > scene.slice.along.length;
    return {
      name: state,
      mode: "markers",
      x: marks.map((mark) => position(x, mark.inputs[x.name])),
      y: marks.map((mark) => (y ? position(y, mark.inputs[y.name]) : height(mark))),
      yaxis: y || isResult(state) ? "y" : "y2",
      customdata: marks.map((mark) => mark.id),
      text: marks.map(describe),
      hoverinfo: "text",
      cliponaxis: false,
      showlegend: false,
      marker: {
        ...marker,
        size,
        opacity: fades ? marks.map((mark) => opacity(inputs, scene, mark)) : 1,
        line: { color: "#111111", width: 0.8 * zoom },
      },
    };
  });
}

/** @param {Slice} slice */
function partitionTrace({ cells }) {
  const line = { name: "partition", mode: "lines", hoverinfo: "skip", showlegend: false };
  if (cells.length < 2) return [];
  if (cells[0].length === 1) {
    const borders = cells
      .map(([[from]]) => from)
      .sort((a, b) => a - b)
      .slice(1);
    const ends = {
      x: borders.flatMap((at) => [at, at, null]),
      y: borders.flatMap(() => [0, 1, null]),
    };
    return [
      { ...line, ...ends, yaxis: "y2", line: { color: colour("muted"), width: 1, dash: "dash" } },
    ];
  }
  const x = cells.flatMap(([[left, right]]) => [left, right, right, left, left, null]);
  const y = cells.flatMap(([, [low, high]]) => [low, low, high, high, low, null]);
  return [{ ...line, x, y, line: { color: "#ffffff", width: 1.2 } }];
}

/**
 * Veils where a run is more likely to fail than not: the surface there is only a guess.
 * @param {Input[]} along
 * @param {Slice} slice
 */
function failureTrace(along, { axes, failure }) {
  if (!failure?.some((chance) => chance > LIKELY)) return [];
  const [x, y] = axes.map((values, index) => values.map((value) => position(along[index], value)));
  const veil = {
    name: "likely to fail",
    x,
    hoverinfo: "skip",
    showlegend: false,
    fillcolor: "rgba(128, 128, 128, 0.6)",
    line: { color: MARKERS.failed.color, width: 2, dash: "dot", shape: "hvh" },
  };
  if (!y)
    return [
      {
        ...veil,
        y: failure.map((chance) => (chance > LIKELY ? 2 : -1)),
        yaxis: "y2",
        mode: "lines",
        fill: "tozeroy",
      },
    ];
  const z = y.map((_, row) => failure.slice(row * x.length, (row + 1) * x.length));
  return [
    {
      ...veil,
      y,
      z,
      type: "contour",
      contours: { type: "constraint", operation: "<", value: LIKELY },
    },
  ];
}

/**
 * Where the mean is at the level.
 * @param {Input[]} along
 * @param {Slice} slice
 * @param {number | null} level
 */
function contourTrace(along, { axes, mean }, level) {
  if (level === null) return [];
  const [x, y] = axes.map((values, index) => values.map((value) => position(along[index], value)));
  const line = {
    name: "contour",
    x,
    hoverinfo: "skip",
    showlegend: false,
    line: { color: "#ff3d8b", width: 2.5 },
  };
  if (!y) return [{ ...line, y: x.map(() => level), mode: "lines" }];
  const z = y.map((_, row) => mean.slice(row * x.length, (row + 1) * x.length));
  return [
    {
      ...line,
      y,
      z,
      type: "contour",
      connectgaps: false,
      contours: { type: "constraint", operation: "=", value: level },
    },
  ];
}

/**
 * Labels a colour bar of decimal logarithms with the values themselves.
 * @param {number[]} logarithms
 */
function logTicks(logarithms) {
  const [low, high] = [Math.min(...logarithms), Math.max(...logarithms)];
  const even = [0.1, 0.3, 0.5, 0.7, 0.9].map((share) => 10 ** (low + share * (high - low)));
  const digits = Math.min(9, Math.max(1, Math.ceil(1 - Math.log10((high - low) / 2))));
  const values = even.map((value) => Number(value.toPrecision(digits || 1)));
  return {
    tickvals: values.map(Math.log10),
    ticktext: values.map((value) => number(value, digits)),
  };
}

/**
 * @param {Input[]} along
 * @param {Slice} slice
 * @param {keyof SCALES} part
 * @param {Variable} shown What the colours stand for.
 */
function mapTraces(along, slice, part, shown) {
  const { log } = shown;
  const [x, y] = slice.axes.map((values, index) =>
    values.map((value) => position(along[index], value)),
  );
  const values = y.map((_, row) => (slice[part] ?? []).slice(row * x.length, (row + 1) * x.length));
  const z = log ? values.map((row) => row.map((value) => value && Math.log10(value))) : values;
  const smooth = along.every((input) => !input.categorical && input.stops.length > 8);
  const isFlat = new Set(z.flat()).size === 1;
  const kind =
    smooth && !isFlat
      ? {
          type: "contour",
          contours: { coloring: "heatmap", showlines: part === "mean" },
          line: { color: "rgba(0, 0, 0, 0.25)", width: 0.5 },
        }
      : { type: "heatmap" };
  const colorbar = {
    thickness: 10,
    outlinewidth: 0,
    exponentformat: "power",
    xpad: 4,
    ...(log && logTicks(z.flat().filter((value) => value !== null))),
  };
  // The uncertainty is greatest where runs fail, and would leave no colours for the rest.
  const usable = z
    .flat()
    .flatMap((value, index) =>
      value === null || (slice.failure?.[index] ?? 0) > LIKELY ? [] : [value],
    );
  const limits = {
    sd: usable.length > 1 && { zmin: Math.min(...usable), zmax: Math.max(...usable) },
    // From zero, so that costs that are nearly the same look it.
    cost: { zmin: 0, zmax: Math.max(...z.flat().map(Number)) },
    mean: null,
    criterion: null,
  }[part];
  const text = values.map((row) => row.map((value) => number(value, 4)));
  return [
    {
      ...kind,
      ...limits,
      x,
      y,
      z,
      text,
      colorscale: SCALES[part],
      colorbar,
      connectgaps: false,
      hoverongaps: false,
      hovertemplate: `${hovered("text", shown)} at ${hovered("x", along[0])}, ${hovered("y", along[1])}<extra></extra>`,
    },
  ];
}

/**
 * Where each feasible stretch of a curve starts and ends. A filled band would bridge the gaps.
 * @param {Masked} values
 */
function stretches(values) {
  const starts = [...values.keys()].filter(
    (at) => values[at] !== null && (values[at - 1] ?? null) === null,
  );
  return starts.map((from) => [from, [...values, null].indexOf(null, from)]);
}

/**
 * @param {Input} input
 * @param {Slice} slice
 * @param {keyof SCALES} part
 * @param {Variable} shown
 */
function curveTraces(input, slice, part, shown) {
  const x = slice.axes[0].map((value) => position(input, value));
  const curve = {
    x,
    y: slice[part],
    showlegend: false,
    hovertemplate: `${hovered("y", shown)} at ${hovered("x", input)}<extra></extra>`,
    line: { color: colour("accent"), width: 2 },
  };
  if (input.categorical) {
    const gaps = (/** @type {Masked} */ bound) =>
      bound.map((end, index) => Math.abs(Number(end) - Number(slice.mean[index])));
    const interval = {
      array: gaps(slice.q95),
      arrayminus: gaps(slice.q05),
      visible: part === "mean",
    };
    return [
      {
        ...curve,
        mode: "markers",
        marker: { color: colour("accent"), size: 12, symbol: "square" },
        error_y: interval,
      },
    ];
  }
  const bound = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip", showlegend: false };
  const band = stretches(slice.mean).flatMap(([from, to]) => {
    const stretch = { ...bound, x: x.slice(from, to) };
    return [
      { ...stretch, y: slice.q05.slice(from, to) },
      { ...stretch, y: slice.q95.slice(from, to), fill: "tonexty", fillcolor: colour("band") },
    ];
  });
  return [...(part === "mean" ? band : []), { ...curve, mode: "lines" }];
}

/**
 * @param {Input} input
 */
function inputAxis(input) {
  const ends = [input.stops[0], input.stops[input.stops.length - 1]].map((end) =>
    input.log ? Math.log10(Number(end)) : Number(end),
  );
  return { ...axis(input), ...(!input.categorical && input.stops.length > 8 && { range: ends }) };
}

/**
 * @param {Campaign} campaign
 * @param {Actions} [actions]
 */
export function slicePictures(campaign, actions) {
  const key = (/** @type {string} */ state) =>
    h("span", {}, h("i", { class: "mark", "data-mark": state }), state);
  const keys = Object.fromEntries(
    [...Object.keys(MARKERS), "partition", "likely to fail", "contour"].map((name) => [
      name,
      key(name),
    ]),
  );
  const ruledOut = h("span", {}, "blank: ruled out by a constraint");
  const legend = h("p", { class: "legend" }, Object.values(keys), ruledOut);
  const evenCost = h("p", { class: "note" });
  const panels = /** @type {const} */ (["mean", "sd", "criterion", "cost"]).map((part) => {
    const chart = h("div", { class: "chart", role: "img", "data-part": part });
    return {
      part,
      chart,
      frame: card("", chart, part === "mean" && legend),
    };
  });

  const show = (/** @type {Scene} */ scene) => {
    const { runs, costUnit } = scene;
    const cost = scene.slice.cost?.map((cost) => cost && cost / costUnit.size) ?? null;
    const slice = { ...scene.slice, cost };
    const isCostEven = cost !== null && !costHasPattern(campaign.inputs, runs);
    evenCost.hidden = !isCostEven;
    evenCost.textContent = usualCost(campaign.inputs, runs, costUnit);
    const output = campaign.outputs[scene.output];
    const along = slice.along.map((index) => campaign.inputs[index]);
    ruledOut.hidden = !slice.mean.includes(null);
    const quantities = {
      mean: output,
      sd: { name: "standard deviation", unit: output.unit, log: false },
      criterion: { name: "relative score", unit: null, log: false },
      cost: { name: "cost", unit: costUnit.name, log: false },
    };
    const titles = {
      mean: `Mean of ${label(output)}${along.length === 1 ? ", with a 90% interval" : ""}`,
      sd: `Uncertainty: ${label(quantities.sd)}`,
      criterion: `Criterion: ${campaign.criterion} (relative score)`,
      cost: `Predicted cost of a run (${costUnit.name})`,
    };
    const click = (/** @type {Clicked} */ { x, y, customdata: run }) => {
      if (run) return actions?.openRun(run);
      const point = Object.fromEntries(
        campaign.inputs.map(({ name }, index) => [name, scene.held[index]]),
      );
      along.forEach(
        (input, index) =>
          (point[input.name] = input.categorical ? input.stops[[x, y][index]] : [x, y][index]),
      );
      actions?.addPoint(point);
    };
    for (const { part, chart, frame } of panels) {
      frame.hidden = !slice[part] || (part === "cost" && isCostEven);
      if (frame.hidden) continue;
      frame.children[0].textContent = chart.ariaLabel = titles[part];
      const [isMean, shown] = [part === "mean", quantities[part]];
      const points = pointTraces(campaign, scene, isMean ? 1 : 0.6);
      const [under, yaxis] = along[1]
        ? [mapTraces(along, slice, part, shown), inputAxis(along[1])]
        : [
            curveTraces(along[0], slice, part, shown),
            { ...axis(shown), ...(!isMean && { rangemode: "tozero" }) },
          ];
      const marks = points.filter(({ name }) => along[1] || isMean || !isResult(name));
      const yaxis2 = { overlaying: "y", range: [0, 1], visible: false, fixedrange: true };
      const layout = {
        xaxis: inputAxis(along[0]),
        yaxis,
        yaxis2,
        uirevision: `${slice.along} ${scene.output}`,
      };
      const level =
        output.name === campaign.subject && (isMean || along[1]) ? campaign.level : null;
      const over = [
        ...partitionTrace(slice),
        ...failureTrace(along, slice),
        ...contourTrace(along, slice, level),
        ...marks,
      ];
      draw(chart, [...under, ...over], layout, click);
      if (!isMean) continue;
      for (const [name, key] of Object.entries(keys))
        key.hidden = !over.some((trace) => trace.name === name && trace.x.length > 0);
    }
  };
  return {
    element: h(
      "div",
      { class: "slice" },
      panels.map(({ frame }) => frame),
      evenCost,
    ),
    show,
  };
}
