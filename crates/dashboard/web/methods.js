// What a report says of how its figures came about.

import { card, h, table } from "./dom.js";
import { label } from "./format.js";

/** @type {Record<string, string>} */
const MODELS = {
  auto: "an ensemble of stationary, nonstationary, additive, warped and treed Gaussian processes, weighted and calibrated by their errors on results that they had not yet seen",
  "treed-gp-llm": "a Bayesian treed Gaussian process with jumps to the limiting linear model",
  "treed-gp": "a Bayesian treed Gaussian process",
  "treed-linear": "a Bayesian tree of linear models",
  cart: "a Bayesian tree of constants",
  "gp-llm": "a Bayesian Gaussian process with jumps to the limiting linear model",
  gp: "a Bayesian Gaussian process",
  linear: "a Bayesian linear model",
  kriging: "kriging with a constant trend and a Gaussian correlation, fitted by maximum likelihood",
  bart: "Bayesian additive regression trees (BART)",
  mart: "boosted regression trees (MART), with a covariance from bootstrap refits",
  mars: "multivariate adaptive regression splines (MARS), with a covariance from bootstrap refits",
  svr: "support vector regression, with a covariance from bootstrap refits",
};
/** @type {Record<string, string>} */
const CRITERIA = {
  alc: "where it was expected to lower the predictive variance most, on average over the space (ALC), given the runs then running",
  alm: "where the predictive variance was largest (ALM), given the runs then running",
  eigf: "where it was expected to differ most from the nearest result (EIGF)",
  slope: "where the slope was expected to change most",
  "slope-nocoef": "where the slope was expected to change most, not divided by the distances",
  minimize: "where it was expected to improve most on the least result",
  maximize: "where it was expected to improve most on the greatest result",
  contour: "where it was expected to tell most of the contour",
  pareto: "where it was expected to add most to the hypervolume of the Pareto front",
  calibration: "where it was expected to lower the predictive variance most over the posterior",
  monotone:
    "in the middle of the region where a monotone output could stray most from a piecewise-linear fit",
  "single-minimum":
    "to bracket the minimum, and then where each monotone side could stray most from a piecewise-linear fit",
  lipschitz:
    "in the middle of the interval where an output of bounded slope could stray most from a piecewise-linear fit",
  spread: "in the region over which the fitted mean varied most",
  "space-filling": "as far as possible from all others",
};

/** @param {Campaign} campaign */
export function methods({ inputs, outputs, constraints, model, criterion, settings, version }) {
  const cells = (/** @type {string[]} */ texts) =>
    h(
      "tr",
      {},
      texts.map((text) => h("td", {}, text)),
    );
  const headings = (/** @type {string[]} */ texts) => texts.map((text) => h("th", {}, text));
  const scale = (/** @type {Variable} */ { log }) => (log ? "log" : "linear");
  const variables = [
    ...inputs.map((input) =>
      cells([
        label(input),
        "input",
        input.domain,
        input.categorical || input.levels.length > 0 ? "" : scale(input),
      ]),
    ),
    ...outputs.map((output) =>
      cells([
        label(output),
        "output",
        output.kind === "scalar" ? "" : `a ${output.kind}`,
        scale(output),
      ]),
    ),
    ...constraints.map((constraint) => cells(["", "constraint", constraint, ""])),
  ];
  const account =
    `This report was made by emcee ${version}. Each output is modelled by ${MODELS[model] ?? model}. ` +
    (outputs.some(({ kind }) => kind !== "scalar")
      ? "A curve or a field is first reduced to principal components, after its moving features have been aligned if that predicts better. The hardest coefficients get that model, and the others one Gaussian process each. "
      : "") +
    (inputs.some(({ levels }) => levels.length > 0)
      ? "Each level of fidelity above the cheapest mixes that model with a Gaussian process that links it to the level below, and a run's level was chosen by what the top level gained for its cost. "
      : "") +
    (criterion &&
      `After an initial design, each run was placed ${CRITERIA[criterion] ?? `by the criterion ${criterion}`}. `) +
    "The pictures come from one fit, the same that answers `emcee predict`. The surface's intervals leave out the simulator's noise, " +
    "and those of the one-step-ahead predictions include it. Sobol indices are quasi-Monte Carlo estimates from the fitted mean. " +
    "The design follows Gramacy and Lee (2009), “Adaptive design and analysis of supercomputer experiments”.";
  const keys = [["model", model], ["criterion", criterion], ...settings]
    .filter(([, value]) => value)
    .map(cells);
  return [
    h("div", { class: "card" }, h("p", {}, account)),
    h(
      "div",
      { class: "pair" },
      card("Variables", table(headings(["Name", "Role", "Values", "Scale"]), variables)),
      card("Settings", table(headings(["Key", "Value"]), keys)),
    ),
  ];
}
