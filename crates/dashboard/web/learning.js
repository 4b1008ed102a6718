// One-step-ahead errors: how well the surrogate predicted each run before it had seen the result.

import { card, empty, fill, h } from "./dom.js";
import { count, label, percent, quantity } from "./format.js";
import { axis, colour, draw, hovered, span } from "./plot.js";

/** The 90% interval of a normal distribution is this many standard deviations wide. */
const WIDTH_IN_SD = 3.29;

/** @param {Outcome} outcome */
function isCovered({ q05, q95, observed }) {
  return q05 <= observed && observed <= q95;
}

/**
 * The root mean square of each value and those just before it.
 * @param {number[]} values
 * @param {number} window
 */
function rolling(values, window) {
  return values.map((_, last) => {
    const recent = values.slice(Math.max(0, last + 1 - window), last + 1);
    return Math.hypot(...recent) / Math.sqrt(recent.length);
  });
}

/**
 * @param {HTMLElement} chart
 * @param {Variable} output
 * @param {Outcome[]} outcomes
 * @param {(clicked: Clicked) => void} click
 */
function drawErrors(chart, output, outcomes, click) {
  const scale = output.log ? Math.log : Number;
  const x = outcomes.map(({ run }) => run);
  const errors = outcomes.map(({ observed, mean }) => Math.abs(scale(observed) - scale(mean)));
  const expected = outcomes.map(({ q05, q95 }) => (scale(q95) - scale(q05)) / WIDTH_IN_SD);
  const window = Math.max(5, Math.round(outcomes.length / 8));
  const error = hovered("y:.3g", { unit: output.log ? null : output.unit });
  const line = { x, mode: "lines", hovertemplate: `${error}<extra></extra>` };
  const traces = [
    {
      name: "each run",
      x,
      y: errors,
      customdata: x,
      mode: "markers",
      marker: { color: colour("muted"), size: 5, opacity: 0.6 },
      hovertemplate: `run %{x}: ${error}<extra></extra>`,
    },
    {
      ...line,
      name: `RMSE of the last ${window}`,
      y: rolling(errors, window),
      line: { color: colour("accent"), width: 2.5 },
    },
    {
      ...line,
      name: "as the model expected",
      y: rolling(expected, window),
      line: { color: colour("running"), dash: "dash" },
    },
  ];
  const sizes = [...errors, ...expected].filter((size) => size > 0);
  // Over few decades, a tick at each would leave the axis nearly bare.
  const ticks = Math.max(...sizes) > 100 * Math.min(...sizes) ? 1 : "D2";
  const title = output.log ? `error in ln ${output.name}` : `error in ${label(output)}`;
  draw(
    chart,
    traces,
    {
      xaxis: { title: { text: "run" } },
      yaxis: { ...axis(output, title), type: "log", dtick: ticks },
    },
    click,
  );
}

/**
 * @param {HTMLElement} chart
 * @param {Variable} output
 * @param {Outcome[]} outcomes
 * @param {(clicked: Clicked) => void} click
 */
function drawAgreement(chart, output, outcomes, click) {
  const group = (/** @type {boolean} */ covered) => {
    const own = outcomes.filter((outcome) => isCovered(outcome) === covered);
    const bars = {
      array: own.map(({ q95, mean }) => q95 - mean),
      arrayminus: own.map(({ q05, mean }) => mean - q05),
    };
    return {
      name: covered ? "within the 90% interval" : "outside it",
      mode: "markers",
      x: own.map(({ observed }) => observed),
      y: own.map(({ mean }) => mean),
      customdata: own.map(({ run }) => run),
      error_y: { ...bars, thickness: 1, width: 0, color: colour("band") },
      marker: {
        color: colour(covered ? "accent" : "failed"),
        symbol: covered ? "circle" : "diamond",
        size: 6,
      },
      hovertemplate: `run %{customdata}: ${hovered("y:.4g", output)} predicted, ${hovered("x:.4g", output)} observed<extra></extra>`,
    };
  };
  const observed = outcomes.map((outcome) => outcome.observed);
  const ends = [Math.min(...observed), Math.max(...observed)];
  const diagonal = {
    x: ends,
    y: ends,
    mode: "lines",
    line: { color: colour("muted"), width: 1 },
    hoverinfo: "skip",
    showlegend: false,
  };
  // Left to itself, the range would be that of the first, widest intervals.
  const range = span(output, [...ends, ...outcomes.map(({ mean }) => mean)]);
  const layout = {
    xaxis: { ...axis(output, `observed ${label(output)}`), range },
    yaxis: { ...axis(output, `predicted ${label(output)}`), range },
  };
  draw(chart, [diagonal, group(true), group(false)], layout, click);
}

/** @param {Actions} [actions] */
export function learningPictures(actions) {
  const [errors, agreement] = ["Prediction error against runs", "Predicted against observed"].map(
    (name) => h("div", { class: "chart", role: "img", "aria-label": name }),
  );
  const pair = h(
    "div",
    { class: "pair" },
    card("One-step-ahead prediction error", errors),
    card("Predicted against observed", agreement),
  );
  const summary = h("div");
  const click = (/** @type {Clicked} */ { customdata: run }) => run && actions?.openRun(run);

  const show = (/** @type {Variable} */ output, /** @type {Outcome[]} */ outcomes) => {
    pair.hidden = outcomes.length === 0;
    if (pair.hidden)
      return fill(
        summary,
        empty(
          "Each run that the model chooses is predicted before it starts. None of those has a result yet.",
        ),
      );
    const worst = Math.max(...outcomes.map(({ observed, mean }) => Math.abs(observed - mean)));
    const text =
      `${percent(outcomes.filter(isCovered).length / outcomes.length)} of ${count(outcomes.length, "result")} lay within their 90% interval, ` +
      `and the largest error was ${quantity(worst, output, 3)}. Each prediction was made when its run was handed out. ` +
      "Runs go where the surface is least certain, so elsewhere the error is usually smaller.";
    fill(summary, h("p", { class: "note" }, text));
    drawErrors(errors, output, outcomes, click);
    drawAgreement(agreement, output, outcomes, click);
  };
  return { element: h("div", { class: "stack" }, pair, summary), show };
}
