// How good is the surface, and what has it found of what the campaign is after?

import { measure } from "./dom.js";
import {
  count,
  errorSize,
  named,
  number,
  percent,
  precisePercent,
  quantity,
  settings,
} from "./format.js";

const INPUTS_NAMED = 4;

/**
 * @param {Campaign} campaign
 * @param {Status} status
 */
function bestRun({ inputs, outputs }, { best }) {
  if (!best) return null;
  const place = inputs.length <= INPUTS_NAMED ? `, at ${settings(inputs, best.inputs)}` : "";
  const figure = [number(best.value, 6), named(outputs, best.output).unit];
  return measure(`Best ${best.output}`, figure, `in run ${best.run}${place}`);
}

/**
 * @param {Campaign} campaign
 * @param {Status} status
 */
function contour({ outputs }, { findings: { contour } }) {
  if (!contour) return null;
  return measure(
    `${contour.output} above ${quantity(contour.level, named(outputs, contour.output))}`,
    [percent(contour.above), "of the space"],
    `${precisePercent(contour.unsure)} could be on either side`,
  );
}

/**
 * @param {Campaign} campaign
 * @param {Status} status
 */
function probability({ outputs }, { probability, tolerance }) {
  if (!probability) return null;
  const { output, level, is_above: isAbove, estimate, doubt } = probability;
  const [value, low, high] = estimate.map((chance) => number(chance, 3));
  const aim = tolerance === null ? "" : `; the tolerance is ${precisePercent(tolerance)}`;
  return measure(
    `Chance of ${output} ${isAbove ? "above" : "below"} ${quantity(level, named(outputs, output))}`,
    value,
    `with a 90% interval of ${low} to ${high}${aim}`,
    tolerance === null ? undefined : tolerance / (doubt ?? Infinity),
  );
}

/**
 * @param {Campaign} campaign
 * @param {Status} status
 */
function bound({ inputs, outputs }, { findings: { bound, results }, tolerance }) {
  if (!bound) return null;
  const factors = [named(outputs, bound.output), ...(bound.is_estimate ? [] : inputs)];
  const units = factors.map(({ name, log, unit }) => (log ? `ln ${name}` : unit));
  const ends = bound.bracket?.map((end) => quantity(end, inputs[0]));
  const details = [
    bound.is_estimate
      ? "largest standard deviation in a region"
      : "integrated, for the piecewise-linear fit",
    ends && `the minimum is between ${ends.join(" and ")}`,
    tolerance === null
      ? `from ${count(results, "result")}`
      : `the tolerance is ${number(tolerance)}`,
  ];
  return measure(
    `${bound.is_estimate ? "Spread" : "Worst-case error"} of ${bound.output}`,
    [number(bound.value, 3), units.filter(Boolean).join(" × ")],
    details.filter(Boolean).join("; "),
    tolerance === null ? undefined : tolerance / bound.value,
  );
}

/**
 * That of the worst output.
 * @param {Campaign} campaign
 * @param {Status} status
 */
function estimatedError({ outputs }, { findings: { errors }, target_error: target }) {
  const aim = target !== null && `the target is ${precisePercent(target)}`;
  const [worst] = errors.toSorted((a, b) => b.error - a.error);
  if (!worst) return aim && measure("Estimated error", "–", `none yet; ${aim}`);
  const details = [
    errors.length > 1 && `the worst of ${errors.length} outputs`,
    errors.length < outputs.length &&
      `no estimate for ${count(outputs.length - errors.length, "output")}`,
    aim,
  ];
  return measure(
    `Estimated error of ${worst.output}`,
    [precisePercent(worst.error), "of its standard deviation"],
    details.filter(Boolean).join("; "),
    target === null ? undefined : target / worst.error,
  );
}

/**
 * That of the same output, in its unit.
 * @param {Campaign} campaign
 * @param {Overview} overview
 */
function predictionError({ outputs, subject }, { status, accuracy }) {
  const [worst] = status.findings.errors.toSorted((a, b) => b.error - a.error);
  const own = accuracy.find(({ output }) => output === (worst?.output ?? subject));
  const shown = own ?? (worst ? null : accuracy[0]);
  if (!shown) return null;
  const { output, forecasts, rmse, covered } = shown;
  return measure(
    `Prediction error of ${output}`,
    errorSize(rmse, named(outputs, output)),
    `RMSE of the last ${count(forecasts, "prediction")}; ${percent(covered / forecasts)} in the 90% interval`,
  );
}

/**
 * @param {Campaign} campaign
 * @param {Overview} overview
 */
export function findings(campaign, overview) {
  const { status } = overview;
  const goals = [bestRun, status.probability ? probability : contour, bound];
  const errors = [estimatedError(campaign, status), predictionError(campaign, overview)];
  const why =
    "It is measured on the runs that a model chooses. Until then, `emcee validate` gives it.";
  return [
    ...goals.map((goal) => goal(campaign, status)),
    ...(errors.some(Boolean) ? errors : [measure("Estimated error", "–", why)]),
  ];
}
