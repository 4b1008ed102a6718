// The distribution that uncertain inputs give an output.

import { card, fill, h, measure, warnings } from "./dom.js";
import { count, number, quantity } from "./format.js";
import { axis, colour, draw } from "./plot.js";

/** @type {Record<string, string>} */
const TITLES = {
  mean: "Mean",
  sd: "Standard deviation",
  q01: "1% quantile",
  q50: "Median",
  q99: "99% quantile",
};

/**
 * @param {string} title
 * @param {Interval} interval
 * @param {number} digits
 * @param {string | null} unit
 */
function intervalTile(title, interval, digits, unit) {
  const [value, low, high] = interval.map((figure) => number(figure, digits));
  return h(
    "div",
    { class: "card" },
    measure(title, [value, unit], `${low} to ${high} ${unit ?? ""}`),
  );
}

/**
 * @param {HTMLElement} chart
 * @param {Output} output
 * @param {OutputDistribution} distribution
 */
function drawHistogram(chart, output, { edges, bins, level }) {
  const x = bins.flatMap((_, bin) => [edges[bin], edges[bin + 1]]);
  const steps = (/** @type {number} */ part) => ({
    x,
    y: bins.flatMap((bin) => [bin[part], bin[part]]),
    mode: "lines",
    hoverinfo: "skip",
    line: { width: 0 },
  });
  const accent = colour("accent");
  const traces = [
    { ...steps(1), showlegend: false },
    { ...steps(2), name: "90% interval", fill: "tonexty", fillcolor: colour("band") },
    {
      ...steps(0),
      name: "by the surface's mean",
      line: { color: accent, width: 2 },
      hoverinfo: "x+y",
    },
  ];
  const threshold = level !== null && {
    x: [level, level],
    y: [0, Math.max(...bins.map(([, , high]) => high))],
    name: "threshold",
    mode: "lines",
    line: { color: colour("failed"), width: 2, dash: "dash" },
  };
  draw(chart, threshold ? [...traces, threshold] : traces, {
    xaxis: axis(output),
    yaxis: { title: { text: "probability of a bin" }, rangemode: "tozero" },
  });
}

export function distributionPictures() {
  const chart = h("div", { class: "chart", role: "img", "aria-label": "Distribution" });
  const [tiles, notes] = [h("div", { class: "tiles" }), h("div")];

  const show = (/** @type {Output} */ output, /** @type {OutputDistribution} */ distribution) => {
    const { statistics, level, results, caveats } = distribution;
    const figure = (/** @type {[string, Interval]} */ [name, interval]) => {
      if (name.startsWith("p_"))
        return intervalTile(
          `Chance ${name.slice(2)} ${quantity(level, output)}`,
          interval,
          3,
          null,
        );
      return name in TITLES ? intervalTile(TITLES[name], interval, 4, output.unit) : [];
    };
    fill(tiles, statistics.flatMap(figure));
    drawHistogram(chart, output, distribution);
    const basis = `From a surface fitted to ${count(results, "result")}. Each range is the 90% interval that its uncertainty leaves.`;
    fill(notes, warnings(caveats), h("p", { class: "note" }, basis));
  };
  return {
    element: h("div", { class: "stack" }, tiles, card("Distribution", chart, notes)),
    show,
  };
}
