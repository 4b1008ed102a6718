// The results that the fit leaves out.

import { card, h, runLink, warnings } from "./dom.js";
import { named, quantity } from "./format.js";

const OUTLIERS_SHOWN = 20;

/**
 * A card that names them, unless there are none.
 * @param {Campaign} campaign
 * @param {LeftOut} leftOut
 * @param {Actions} [actions]
 */
export function leftOutCard({ outputs }, { outliers, caveats }, actions) {
  if (outliers.length + caveats.length === 0) return null;
  const item = (/** @type {Outlier} */ { run, output, value }) =>
    h(
      "li",
      {},
      h("b", {}, runLink(run, actions)),
      h("span", {}, `${output} = ${quantity(value, named(outputs, output))}`),
      actions && h("button", { click: () => actions.steer(`runs/${run}/include`) }, "Fit it"),
    );
  const more =
    outliers.length > OUTLIERS_SHOWN
      ? ` The latest ${OUTLIERS_SHOWN} of ${outliers.length} are shown.`
      : "";
  return card(
    outliers.length > 0 ? "Left out of the fit" : "Warnings",
    outliers.length > 0 &&
      h(
        "p",
        { class: "note" },
        `These outliers are far from all other values, and no result near them bears them out. They stay on record.${more}`,
      ),
    outliers.length > 0 && h("ul", { class: "causes" }, outliers.slice(-OUTLIERS_SHOWN).map(item)),
    warnings(caveats),
  );
}

/**
 * The runs, with "outlier" as the state of those that gave one.
 * @param {Run[]} runs
 * @param {Outlier[]} outliers
 */
export function withOutliers(runs, outliers) {
  const ids = new Set(outliers.map(({ run }) => run));
  return runs.map((run) => (ids.has(run.id) ? { ...run, state: "outlier" } : run));
}
