// What the measurements say of the calibration's parameters.

import { card, fill, h, table, warnings } from "./dom.js";
import { count, label, named, number } from "./format.js";
import { axis, colour, draw } from "./plot.js";

/** The pairs grow as the square of the parameters. */
const PARAMETERS_PAIRED = 5;

/**
 * @param {Input[]} inputs
 * @param {Parameter[]} parameters
 */
function summary(inputs, parameters) {
  const headings = ["Parameter", "Mean", "SD", "5%", "Median", "95%", "R-hat", "Effective draws"];
  const row = (/** @type {Parameter} */ { name, mean, sd, quantiles, r_hat, ess }) => {
    const figures = [mean, sd, ...quantiles].map((figure) => number(figure, 4));
    const cells = [label(named(inputs, name)), ...figures, r_hat?.toFixed(3), Math.round(ess)];
    return h(
      "tr",
      {},
      cells.map((cell) => h("td", {}, cell)),
    );
  };
  return table(
    headings.map((heading) => h("th", {}, heading)),
    parameters.map(row),
  );
}

/** @param {Campaign} campaign */
export function posteriorPictures({ inputs, parameters }) {
  const paired = parameters.slice(0, PARAMETERS_PAIRED);
  const panels = paired.flatMap((up, row) =>
    paired.slice(0, row + 1).map((across, column) => {
      const name =
        row === column ? inputs[up].name : `${inputs[across].name} and ${inputs[up].name}`;
      const chart = h("div", { class: "chart", role: "img", "aria-label": `Posterior of ${name}` });
      chart.style.gridArea = `${row + 1} / ${column + 1}`;
      return { row, column, chart };
    }),
  );
  const grid = h(
    "div",
    { class: "multiples" },
    panels.map(({ chart }) => chart),
  );
  grid.style.gridTemplateColumns = `repeat(${paired.length}, minmax(220px, 420px))`;
  grid.style.overflowX = "auto";
  const pairs =
    paired.length < parameters.length
      ? `The pairs of its first ${paired.length} parameters`
      : "Its pairs";
  const figures = h("div");

  const show = (/** @type {Posterior} */ posterior) => {
    const basis = `From ${count(posterior.measurements, "measurement")}, and a surface fitted to ${count(posterior.results, "result")}.`;
    const found = posterior.parameters;
    fill(
      figures,
      found.length > 0 && summary(inputs, found),
      warnings(posterior.caveats),
      h("p", { class: "note" }, basis),
    );
    grid.hidden = found.length === 0;
    // A posterior is narrow, so its axis is linear whatever the input's scale.
    const along = (/** @type {number} */ at) => {
      const input = inputs[paired[at]];
      return axis({ ...input, log: false }, label(input));
    };
    for (const { row, column, chart } of grid.hidden ? [] : panels) {
      const [x, y, color] = [found[column].draws, found[row].draws, colour("accent")];
      const dots = { x, y, mode: "markers", marker: { color, size: 3, opacity: 0.35 } };
      const bars = { x, type: "histogram", nbinsx: 40, marker: { color } };
      draw(chart, [{ ...(row === column ? bars : dots), hoverinfo: "skip" }], {
        xaxis: along(column),
        yaxis: row === column ? { title: { text: "draws" } } : along(row),
      });
    }
  };
  return {
    element: h("div", { class: "stack" }, card("Posterior", figures), card(pairs, grid)),
    show,
  };
}
