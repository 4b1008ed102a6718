// Which inputs matter, and how.

import { abscissa, drawMap } from "./array.js";
import { card, h } from "./dom.js";
import { count, label, percent } from "./format.js";
import { varied } from "./levels.js";
import { axis, colour, draw, hovered, plain, position, span } from "./plot.js";

const EFFECTS_SHOWN = 12;

/**
 * @param {HTMLElement} chart
 * @param {{input: Input, first_order: number, total: number}[]} ranked
 */
function drawIndices(chart, ranked) {
  const bars = (
    /** @type {string} */ name,
    /** @type {number[]} */ x,
    /** @type {string} */ tone,
  ) => ({
    type: "bar",
    orientation: "h",
    name,
    x,
    y: [...ranked.keys()],
    marker: { color: colour(tone) },
    text: x.map(percent),
    textposition: "outside",
    cliponaxis: false,
    hovertemplate: "%{x:.3f}<extra></extra>",
  });
  const traces = [
    bars(
      "first order: by itself",
      ranked.map((entry) => entry.first_order),
      "accent",
    ),
    bars(
      "total: with its interactions",
      ranked.map((entry) => entry.total),
      "running",
    ),
  ];
  const names = {
    tickvals: [...ranked.keys()],
    ticktext: ranked.map(({ input }) => `${plain(input.name)} `),
  };
  chart.style.height = `${100 + 42 * ranked.length}px`;
  draw(chart, traces, {
    margin: { l: 10, r: 28, t: 10, b: 10 },
    xaxis: { range: [0, 1.1], tickformat: ".0%", title: { text: "share of the variance" } },
    yaxis: { ...names, autorange: "reversed", showgrid: false },
  });
}

/**
 * One input's total index at each position of a curve or a field.
 * @param {HTMLElement} chart
 * @param {Output} output
 * @param {Positions} positions
 * @param {{input: Input, pointwise: number[]}} effect
 */
function drawPointwise(chart, output, positions, { input, pointwise }) {
  const title = `share of ${input.name}`;
  chart.ariaLabel = `Total index of ${input.name} at each position`;
  if (positions.axes.length === 2)
    return drawMap(chart, positions, pointwise, { title, colorscale: "Cividis", zmin: 0, zmax: 1 });
  const line = { color: colour("accent"), width: 2 };
  draw(
    chart,
    [
      {
        x: positions.axes[0],
        y: pointwise,
        mode: "lines",
        line,
        hovertemplate: "%{y:.3f} at %{x:.4g}<extra></extra>",
      },
    ],
    {
      xaxis: abscissa(output, positions),
      yaxis: { title: { text: plain(title) }, range: [-0.03, 1.03], tickformat: ".0%" },
    },
  );
}

/** @param {Campaign} campaign */
export function sensitivityPictures({ inputs, constraints, uncertain }) {
  const indices = h("div", { class: "chart", role: "img", "aria-label": "Sobol indices" });
  const charts = varied(inputs)
    .slice(0, EFFECTS_SHOWN)
    .map(() => h("div", { class: "chart", role: "img" }));
  const note = h("p", { class: "note" });
  const effects = card("", h("div", { class: "multiples" }, charts));

  const show = (/** @type {Output} */ output, /** @type {Sensitivity} */ sensitivity) => {
    const ranked = sensitivity.inputs
      .map((effect, index) => ({ ...effect, input: inputs[index] }))
      .filter(({ input }) => input.levels.length === 0)
      .sort((a, b) => b.total - a.total);
    const { positions } = sensitivity;
    const which = ranked.length > charts.length ? ` of the ${charts.length} strongest inputs` : "";
    effects.children[0].textContent = positions
      ? `Total indices${which} at each position`
      : `Main effects${which}, averaged over the other inputs`;
    drawIndices(indices, ranked);
    // One range for all, so that a flat effect looks flat.
    const range = span(
      output,
      ranked.flatMap(({ means }) => means),
    );
    charts.forEach((chart, rank) => {
      if (positions) return drawPointwise(chart, output, positions, ranked[rank]);
      const { input, values, means } = ranked[rank];
      chart.ariaLabel = `Main effect of ${input.name}`;
      const mode = input.categorical ? "markers" : values.length < 12 ? "lines+markers" : "lines";
      const style = {
        line: { color: colour("accent"), width: 2 },
        marker: { size: 9 },
        hovertemplate: `${hovered("y:.4g", output)} at ${hovered("x", input)}<extra></extra>`,
      };
      draw(
        chart,
        [{ x: values.map((value) => position(input, value)), y: means, mode, ...style }],
        { xaxis: axis(input), yaxis: { ...axis(output), range } },
      );
    });
    const subject = output.log ? `the logarithm of ${output.name}` : label(output);
    const region = constraints.length
      ? ", where the constraints hold. They tie the inputs together, so a total index may be the smaller"
      : "";
    const tied = inputs.filter((input) => input.tied).map(({ name }) => name);
    const ties = tied.length
      ? ` An equation ties ${tied.join(", ")}, so none can change alone: go by their first-order indices.`
      : "";
    note.textContent = `From the mean of ${subject}, fitted to ${count(sensitivity.results, "result")}, with each input ${uncertain ? "following its distribution, or else " : ""}uniform on its scale${region}.${ties}`;
  };
  return {
    element: h(
      "div",
      { class: "stack" },
      h("div", { class: "pair lopsided" }, card("Sobol indices", indices), effects),
      note,
    ),
    show,
  };
}
