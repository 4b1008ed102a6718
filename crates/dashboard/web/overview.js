// The first screen: is it healthy, when will it finish, and what has it learnt?

import { badge, card, empty, fill, h, runLink, tile } from "./dom.js";
import { eventTable } from "./events.js";
import { findingTiles } from "./findings.js";
import { clock, count, duration, errorSize, percent, secondsBetween } from "./format.js";
import { verdict } from "./health.js";
import { levelsCard } from "./levels.js";
import { leftOutCard } from "./outliers.js";
import { timeline } from "./timeline.js";

const MEMBERS_SHOWN = 12;
const WEIGHTS_SHOWN = 5;

/** @param {Status} status */
export function progressTile({ runs, excluded, budget }) {
  const others = Object.entries({
    running: runs.running,
    requeued: runs.waiting,
    failed: runs.failed,
    cancelled: runs.cancelled,
    excluded,
  });
  const detail = others
    .filter(([state, amount]) => amount > 0 || state === "failed")
    .map(([state, amount]) => `${amount} ${state}`);
  const figure =
    runs.done.toLocaleString("en") + (budget ? ` of ${budget.toLocaleString("en")}` : "");
  return tile("Runs done", figure, detail.join(", "), budget ? runs.done / budget : undefined);
}

/** @param {Status} status */
export function timeTile({ phase, seconds_left: left, elapsed_seconds: spent, as_of: now }) {
  if (phase === "finished" || phase === "interrupted")
    return tile("Time spent", duration(spent), "over all its starts");
  if (left === null)
    return tile(
      "Time left",
      "–",
      `${duration(spent)} spent; no estimate ${phase === "running" ? "yet" : "for now"}`,
    );
  return tile(
    "Time left",
    duration(left),
    `ends near ${clock(Date.parse(now) + 1000 * left)}; ${duration(spent)} spent`,
  );
}

/** @param {Status} status */
function slotsTile({ phase, runs, slots, workers, queued }) {
  if (phase === "finished") return tile("Slots in use", "–", "the work is over");
  const detail = `${count(workers, "worker")}; ${count(queued, "point")} queued`;
  return tile(
    "Slots in use",
    `${runs.running} of ${Math.max(slots, runs.running)}`,
    detail,
    runs.running / Math.max(slots, 1),
  );
}

/** @param {Overview} overview */
function fitTile({ status, fits }) {
  const fit = status.last_fit ?? fits.at(-1);
  if (!fit) return tile("Last fit", "–", status.fitting ? "the first is under way" : "none yet");
  const detail = fit.error
    ? "it failed"
    : `${count(fit.results, "result")} in ${duration(fit.seconds)}`;
  return tile(
    "Last fit",
    `${duration(secondsBetween(fit.finished, status.as_of))} ago`,
    detail + (status.fitting ? "; fitting" : ""),
  );
}

/**
 * @param {Campaign} campaign
 * @param {Overview} overview
 */
export function errorTiles({ outputs }, { accuracy }) {
  if (accuracy.length === 0)
    return [tile("Prediction error", "–", "once a run that a model chose is done")];
  return accuracy.map(({ output, forecasts, rmse, covered }) => {
    const figure = errorSize(rmse, outputs.find(({ name }) => name === output) ?? outputs[0]);
    return tile(
      `Prediction error of ${output}`,
      figure,
      `RMSE of the last ${forecasts}; ${percent(covered / forecasts)} in the 90% interval`,
    );
  });
}

/**
 * @param {Status} status
 * @param {Actions} actions
 */
function pools({ pools, phase }, actions) {
  if (phase === "finished") return empty("The pools have closed.");
  if (pools.length === 0) return empty("The campaign has no pool. Workers join from outside.");
  return pools.flatMap(({ name, members, problem, paused }) => {
    // Those with something to say come first.
    const shown = [...members]
      .sort(
        (a, b) =>
          Number(!a.reason) - Number(!b.reason) ||
          a.name.localeCompare(b.name, "en", { numeric: true }),
      )
      .slice(0, MEMBERS_SHOWN);
    const items = shown.map((member) =>
      h("li", {}, member.name, " ", badge(member.state), member.reason && ` ${member.reason}`),
    );
    const more =
      members.length > shown.length && h("li", {}, `and ${members.length - shown.length} more`);
    return [
      h("h3", {}, name),
      problem && h("pre", {}, problem),
      paused && h("button", { click: () => actions.steer("pools/resume") }, "Try again now"),
      h("ul", { class: "members" }, items, more, members.length === 0 && h("li", {}, "no workers")),
    ];
  });
}

/** @param {Pick<Status, "models">} status */
export function ensembles({ models }) {
  const share = (/** @type {{name: string, weight: number}} */ { name, weight }) =>
    h("li", {}, name, h("progress", { value: weight, "aria-hidden": "true" }), percent(weight));
  const ensemble = (/** @type {Status["models"][0]} */ { output, members }) =>
    card(
      `Weights in the model of ${output}`,
      h("ul", { class: "weights" }, members.slice(0, WEIGHTS_SHOWN).map(share)),
    );
  return h("div", { class: "multiples" }, models.map(ensemble));
}

/**
 * @param {Overview} overview
 * @param {Actions} [actions]
 */
export function failures({ causes }, actions) {
  if (causes.length === 0) return empty("No attempt has failed.");
  const item = (/** @type {Overview["causes"][0]} */ { error, attempts, run }) =>
    h("li", {}, h("b", {}, `${attempts}×`), h("span", {}, error), runLink(run, actions));
  return h("ul", { class: "causes" }, causes.map(item));
}

/**
 * @param {Campaign} campaign
 * @param {Actions} actions
 * @returns {View}
 */
export function overviewView(campaign, actions) {
  const element = h("div", { class: "stack" });
  const update = (/** @type {Overview} */ overview) => {
    const { status } = overview;
    const tiles = [
      progressTile(status),
      timeTile(status),
      slotsTile(status),
      fitTile(overview),
      ...findingTiles(status),
      ...errorTiles(campaign, overview),
    ];
    fill(
      element,
      verdict(overview),
      h("div", { class: "tiles" }, tiles),
      leftOutCard(status, actions),
      levelsCard(campaign, status.levels),
      card("Timeline", timeline(overview, actions)),
      h(
        "div",
        { class: "pair" },
        card("Pools", pools(status, actions)),
        card("Failures", failures(overview, actions)),
      ),
      ensembles(status),
      card("Latest events", eventTable(overview.events)),
    );
  };
  return { element, update };
}
