// The best designs: the Pareto front or, with one objective, how the runs came to the best.

import { card, fill, h, runLink, table, warnings } from "./dom.js";
import { count, label, number } from "./format.js";
import { axis, colour, draw, hovered } from "./plot.js";

const BEST_LISTED = 100;
const STANDINGS = [
  { standing: "infeasible", name: "beyond a limit", tone: "failed", symbol: "x-thin", size: 6 },
  { standing: "feasible", name: "dominated", tone: "muted", symbol: "circle-open", size: 6 },
  { standing: "best", name: "best", tone: "accent", symbol: "circle", size: 10 },
];

/**
 * @param {Campaign} campaign
 * @param {Design[]} best
 * @param {Actions} [actions]
 */
function listing({ inputs, outputs, objectives }, best, actions) {
  const variables = [...objectives.map((output) => outputs[output]), ...inputs];
  const row = (/** @type {Design} */ design) =>
    h(
      "tr",
      {},
      h("td", {}, runLink(design.run, actions)),
      [...design.objectives, ...design.inputs].map((value) => h("td", {}, number(value))),
    );
  return table(
    ["Run", ...variables.map(label)].map((heading) => h("th", {}, heading)),
    best.slice(0, BEST_LISTED).map(row),
  );
}

/**
 * @param {Campaign} campaign
 * @param {Actions} [actions]
 */
export function frontPictures(campaign, actions) {
  const objectives = campaign.objectives.map((output) => campaign.outputs[output]);
  // Across and up. With one objective, -1 stands for the run's number.
  const pairs = objectives.flatMap((_, up) => [...Array(up).keys()].map((across) => [across, up]));
  const panels = (pairs.length > 0 ? pairs : [[-1, 0]]).map(([across, up]) => {
    const name = `${objectives[up].name} against ${objectives[across]?.name ?? "the run"}`;
    return { across, up, chart: h("div", { class: "chart", role: "img", "aria-label": name }) };
  });
  const list = h("div");

  const show = (/** @type {Front} */ { designs, caveats }) => {
    for (const { across, up, chart } of panels) {
      const traces = STANDINGS.map(({ standing, name, tone, symbol, size }) => {
        const own = designs.filter((design) => design.standing === standing);
        const color = colour(tone);
        return {
          name,
          x: own.map((design) => (across < 0 ? design.run : design.objectives[across])),
          y: own.map((design) => design.objectives[up]),
          customdata: own.map(({ run }) => run),
          mode: "markers",
          marker: { color, symbol, size, line: { color, width: 1 } },
          hovertemplate: `run %{customdata}: ${across < 0 ? "" : `${hovered("x:.5g", objectives[across])}, `}${hovered("y:.5g", objectives[up])}<extra></extra>`,
        };
      });
      const xaxis = across < 0 ? { title: { text: "run" } } : axis(objectives[across]);
      draw(chart, traces, { xaxis, yaxis: axis(objectives[up]), showlegend: true }, (clicked) => {
        if (clicked.customdata) actions?.openRun(clicked.customdata);
      });
    }
    const best = designs.filter(({ standing }) => standing === "best");
    const all = `The first ${BEST_LISTED} of ${count(best.length, "run")}; \`emcee best\` writes them all.`;
    fill(
      list,
      best.length > 0
        ? listing(campaign, best, actions)
        : h("p", {}, "No run keeps to all the limits yet."),
      best.length > BEST_LISTED && h("p", { class: "note" }, all),
      warnings(caveats),
    );
  };
  const charts = h(
    "div",
    { class: panels.length > 1 ? "pair" : "" },
    panels.map(({ chart }) => chart),
  );
  const titles = pairs.length > 0 ? ["Pareto front", "Pareto set"] : ["The runs", "Best run"];
  return {
    element: h("div", { class: "stack" }, card(titles[0], charts), card(titles[1], list)),
    show,
  };
}
