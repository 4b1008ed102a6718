// The runs and the queued points, as marks on a slice.

import { named, quantity } from "./format.js";
import { isTopLevel, varied } from "./levels.js";
import { plain, position, shareOfRange } from "./plot.js";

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
/** Shape tells them apart, as well as colour. */
export const MARKERS = {
  "cheaper level": { symbol: "square", size: 4.5, color: "#b8b8b8" },
  done: { symbol: "circle", size: 7, color: "#ffffff" },
  queued: { symbol: "triangle-up", size: 10, color: "#56b4e9" },
  failed: { symbol: "x", size: 10, color: "#d55e00" },
  outlier: { symbol: "star", size: 13, color: "#cc79a7" },
  running: { symbol: "diamond", size: 11, color: "#e69f00" },
};

/** @param {string} marker */
export function isResult(marker) {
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
export function pointTraces({ inputs, outputs }, scene, zoom) {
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
