// Tiles for what the campaign is after: the best run, the contour, the accuracy and the cost.

import { tile } from "./dom.js";
import { count, number, percent } from "./format.js";

/** @param {number} share */
function precisePercent(share) {
  return `${number(100 * share, 2)}%`;
}

/** @param {Status} status */
function bestTile({ best }) {
  if (!best) return [];
  const inputs = Object.entries(best.inputs).map(([name, value]) => `${name} = ${number(value)}`);
  return [
    tile(`Best ${best.output}`, number(best.value, 6), `run ${best.run}, at ${inputs.join(", ")}`),
  ];
}

/** @param {Status} status */
function contourTile({ findings: { contour } }) {
  if (!contour) return [];
  const title = `${contour.output} above ${number(contour.level)}`;
  return [
    tile(
      title,
      percent(contour.above),
      `of the space; unsure of ${precisePercent(contour.unsure)}`,
      contour.above,
    ),
  ];
}

/** @param {Status} status */
function probabilityTile({ probability, tolerance }) {
  if (!probability) return [];
  const { output, level, is_above: isAbove, estimate, doubt } = probability;
  const [value, low, high] = estimate.map((chance) => number(chance, 3));
  const aim = tolerance === null ? "" : `; the tolerance is ${precisePercent(tolerance)}`;
  return [
    tile(
      `Chance of ${output} ${isAbove ? "above" : "below"} ${number(level)}`,
      value,
      `${low} to ${high}${aim}`,
      tolerance === null ? undefined : tolerance / (doubt ?? Infinity),
    ),
  ];
}

/** @param {Status} status */
function estimateTiles({ findings: { errors }, target_error: target }) {
  const aim = target === null ? "" : `; the target is ${precisePercent(target)}`;
  if (errors.length === 0 && target !== null)
    return [tile("Estimated error", "–", `none yet${aim}`)];
  return errors.map(({ output, error }) =>
    tile(
      `Estimated error of ${output}`,
      precisePercent(error),
      `of its standard deviation${aim}`,
      target === null ? undefined : target / error,
    ),
  );
}

/** @param {Status} status */
function boundTile({ findings: { bound, results }, tolerance }) {
  if (!bound) return [];
  const details = [
    bound.is_estimate
      ? "largest standard deviation in a region"
      : "integrated, for the piecewise-linear fit",
    bound.bracket &&
      `the minimum is between ${bound.bracket.map((end) => number(end)).join(" and ")}`,
    tolerance === null
      ? `from ${count(results, "result")}`
      : `the tolerance is ${number(tolerance)}`,
  ];
  const title = `${bound.is_estimate ? "Spread" : "Worst-case error"} of ${bound.output}`;
  return [
    tile(
      title,
      number(bound.value, 3),
      details.filter(Boolean).join("; "),
      tolerance === null ? undefined : tolerance / bound.value,
    ),
  ];
}

/** @param {Status} status */
function costTile({ cost: { spent, committed, budget }, usage }) {
  if (spent === 0 && budget === null) return [];
  const cores = `${number(usage.core_hours, 3)} core-hours`;
  const gpus = usage.gpu_hours > 0 ? `${number(usage.gpu_hours, 3)} GPU-hours` : "";
  if (budget === null && usage.core_hours > 0)
    return [tile("Cost", cores, gpus ? `and ${gpus}` : "by all attempts")];
  const figure = number(spent, 4) + (budget === null ? "" : ` of ${number(budget, 4)}`);
  const running = committed > 0 && `about ${number(committed, 3)} more is running`;
  const detail = [cores, gpus, running].filter(Boolean).join("; ");
  return [tile("Cost", figure, detail, budget === null ? undefined : spent / budget)];
}

/** @param {Status} status */
export function findingTiles(status) {
  return [bestTile, contourTile, probabilityTile, boundTile, estimateTiles, costTile].flatMap(
    (of) => of(status),
  );
}
