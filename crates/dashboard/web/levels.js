// A campaign's levels of fidelity: what each has run and used.

import { card, h, table } from "./dom.js";
import { number, percent } from "./format.js";

/**
 * The inputs that a picture can vary. It is always of the top level.
 * @param {Input[]} inputs
 */
export function varied(inputs) {
  return inputs.filter(({ levels }) => levels.length === 0);
}

/**
 * @param {Input[]} inputs
 * @param {Values} values
 */
export function isTopLevel(inputs, values) {
  return inputs.every(({ name, levels }) => levels.length === 0 || values[name] === levels.at(-1));
}

/**
 * @param {Campaign} campaign
 * @param {Level[]} levels
 */
export function levelsCard({ inputs }, levels) {
  const input = inputs.find((input) => input.levels.length > 0);
  if (!input) return null;
  const cost = levels.reduce((sum, level) => sum + level.cost, 0);
  /** @type {[string, (level: Level) => number, (figure: number) => string][]} */
  const all = [
    ["Runs done", (level) => level.done, (runs) => runs.toLocaleString("en")],
    ["Running", (level) => level.running, String],
    ["Core-hours", (level) => level.usage.core_hours, (hours) => number(hours, 3)],
    ["GPU-hours", (level) => level.usage.gpu_hours, (hours) => number(hours, 3)],
    ["Share of the cost", (level) => level.cost / cost, percent],
  ];
  const columns = all.filter(([, of], index) => index === 0 || levels.some((at) => of(at) > 0));
  const row = (/** @type {Level} */ level) =>
    h(
      "tr",
      {},
      h("td", {}, level.level === null ? "former levels" : number(level.level)),
      columns.map(([, of, written]) => h("td", { class: "number" }, written(of(level)))),
    );
  const headings = columns.map(([heading]) => h("th", { class: "number" }, heading));
  return card(
    "Levels of fidelity",
    table([h("th", {}, input.name), ...headings], levels.map(row)),
    h(
      "p",
      { class: "note" },
      `Every surface, error and index is that of ${input.name} = ${number(input.stops[0])}.`,
    ),
  );
}
