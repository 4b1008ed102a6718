// A slice of the surface as pictures: the mean, the uncertainty, the criterion and the cost.

import { costHasPattern, usualCost } from "./costmap.js";
import { card, h } from "./dom.js";
import { label } from "./format.js";
import { isResult, MARKERS, pointTraces } from "./marks.js";
import { contourTrace, failureTrace, partitionTrace } from "./overlays.js";
import { axis, draw } from "./plot.js";
import { curveTraces, mapTraces } from "./traces.js";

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

  const show = (/** @type {import("./marks.js").Scene} */ scene) => {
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
