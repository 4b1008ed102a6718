// Costs, in their unit.

import { duration, number } from "./format.js";

/** @type {CostUnit} That of a surface file, which keeps none. */
export const UNKNOWN_UNIT = { name: "cost units", size: 1 };

/**
 * Without the unit's name, unless it is a time.
 * @param {number} cost
 * @param {CostUnit} unit
 */
export function costFigure(cost, { name, size }, digits = 3) {
  return name === "s" ? duration(cost) : number(cost / size, digits);
}

/**
 * What follows such a figure.
 * @param {CostUnit} unit
 */
export function costName({ name }) {
  return name === "s" ? "of run time" : name;
}

/**
 * @param {number} cost
 * @param {CostUnit} unit
 */
export function costInWords(cost, unit) {
  return `${costFigure(cost, unit)} ${costName(unit)}`;
}
