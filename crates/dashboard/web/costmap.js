// Does cost depend on the inputs? A map that is fitted to noise has hills and valleys all the same.

import { costInWords } from "./cost.js";
import { count } from "./format.js";
import { isTopLevel, varied } from "./levels.js";
import { shareOfRange } from "./plot.js";

const MOST_RUNS = 300;
const NEIGHBOURS = 3;
/** In standard errors. Noise passes this about once in 2,000 tests. */
const CONVINCING = 3.5;
/** Runs are each other's neighbours, which widens the chance spread of that correlation. */
const NEIGHBOURS_WIDENING = 1.4;

/** @param {number[]} values */
function mean(values) {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

/**
 * @param {number[]} a
 * @param {number[]} b
 */
function product(a, b) {
  return mean(a.map((value, index) => value * b[index]));
}

/** @param {number[]} values */
function centred(values) {
  const centre = mean(values);
  return values.map((value) => value - centre);
}

/**
 * Their correlation in standard errors, by Fisher's transformation. NaN if either is constant.
 * @param {number[]} first
 * @param {number[]} second
 */
function evidence(first, second) {
  const [a, b] = [first, second].map(centred);
  const correlation = product(a, b) / Math.sqrt(product(a, a) * product(b, b));
  return Math.atanh(0.999 * correlation) * Math.sqrt(a.length - 3);
}

/**
 * The same for a plane over all the axes: its F statistic, by Paulson's normal approximation.
 * @param {number[][]} axes
 * @param {number[]} values
 */
function evidenceOfPlane(axes, values) {
  /** @type {number[][]} */
  const basis = [];
  const unexplained = (/** @type {number[]} */ column) =>
    basis.reduce((rest, along) => {
      const share = product(rest, along) / product(along, along);
      return rest.map((value, index) => value - share * along[index]);
    }, centred(column));
  for (const axis of axes) {
    const rest = unexplained(axis);
    if (product(rest, rest) > 1e-9) basis.push(rest);
  }
  const [all, rest] = [centred(values), unexplained(values)].map((of) => product(of, of));
  const [used, free] = [basis.length, values.length - basis.length - 1];
  const root = Math.cbrt((all - rest) / used / ((rest + 1e-12 * all) / free));
  const [a, b] = [2 / (9 * used), 2 / (9 * free)];
  return free > 0 ? ((1 - b) * root - (1 - a)) / Math.sqrt(a + b * root ** 2) : NaN;
}

/**
 * Each run's rank by cost among those at its level of fidelity, from -1 to 1.
 * @param {Input[]} inputs
 * @param {Run[]} runs
 */
function ranks(inputs, runs) {
  const fidelity = inputs.find(({ levels }) => levels.length > 0);
  const level = (/** @type {Run} */ run) => fidelity && run.inputs[fidelity.name];
  return runs.map((run) => {
    const peers = runs.filter((other) => level(other) === level(run));
    return mean(peers.map((other) => Math.sign(Number(run.cost) - Number(other.cost))));
  });
}

/**
 * @param {number[][]} places
 * @param {number[]} values
 */
function meansOfNeighbours(places, values) {
  return places.map((place, own) => {
    const gaps = places.map((other) => mean(other.map((at, axis) => (at - place[axis]) ** 2)));
    const others = [...gaps.keys()].filter((index) => index !== own);
    const nearest = others.sort((a, b) => gaps[a] - gaps[b]).slice(0, NEIGHBOURS);
    return mean(nearest.map((index) => values[index]));
  });
}

/** @param {Run[]} runs */
function priced(runs) {
  return runs.filter(({ cost, state }) => cost !== null && state === "done");
}

/**
 * Whether cost rises, falls or bends along the inputs, or is alike in runs that are near each other.
 * @param {Input[]} inputs
 * @param {Run[]} all
 */
export function costHasPattern(inputs, all) {
  const stride = Math.ceil(priced(all).length / MOST_RUNS);
  const runs = priced(all).filter((_, index) => index % stride === 0);
  const costs = ranks(inputs, runs);
  const axes = varied(inputs).map((input) =>
    runs.map((run) => shareOfRange(input, run.inputs[input.name]) || 0),
  );
  const bends = axes.map((axis) => axis.map((at) => Math.abs(at - 0.5)));
  const places = runs.map((_, index) => axes.map((axis) => axis[index]));
  return (
    [...axes, ...bends].some((along) => Math.abs(evidence(along, costs)) > CONVINCING) ||
    evidenceOfPlane(axes, costs) > CONVINCING ||
    evidence(meansOfNeighbours(places, costs), costs) > CONVINCING * NEIGHBOURS_WIDENING
  );
}

/**
 * What stands in place of the map, if cost has no pattern.
 * @param {Input[]} inputs
 * @param {Run[]} runs
 * @param {CostUnit} unit
 */
export function usualCost(inputs, runs, unit) {
  const costs = priced(runs)
    .filter((run) => isTopLevel(inputs, run.inputs))
    .map(({ cost }) => Number(cost))
    .sort((a, b) => a - b);
  const none = "The runs so far show no sign that cost depends on the inputs, so it has no map.";
  if (costs.length === 0) return none;
  const median = (costs[costs.length >> 1] + costs[(costs.length - 1) >> 1]) / 2;
  return `${none} The median of ${count(costs.length, "run")} is ${costInWords(median, unit)}.`;
}
