// The first screen: is it healthy, how good is the surface, and when will it end and at what cost?

import { card, fill, h, warnings } from "./dom.js";
import { findings } from "./findings.js";
import { count } from "./format.js";
import { health } from "./health.js";
import { levelsCard } from "./levels.js";
import { progress } from "./progress.js";
import { timeline } from "./timeline.js";

const CAVEATS_SHOWN = 2;

/**
 * The three answers, side by side.
 * @param {Campaign} campaign
 * @param {Overview} overview
 * @param {boolean} hasTabs Whether each can lead on to its details.
 */
export function glance(campaign, overview, hasTabs) {
  const panel = (
    /** @type {string} */ title,
    /** @type {Child[]} */ content,
    /** @type {string} */ href,
    /** @type {string} */ more,
  ) => card(title, content, hasTabs && h("a", { href }, `${more} →`));
  return h(
    "div",
    { class: "glance" },
    panel("Health", health(overview), "#workers", "Pools and failures"),
    panel("Quality of the surface", findings(campaign, overview), "#accuracy", "Each output"),
    panel("Time and cost", progress(overview.status), "#runs", "Each run"),
  );
}

/**
 * What the figures must not be read without.
 * @param {LeftOut} leftOut
 */
function reservations({ outliers, caveats }) {
  const all =
    outliers.length > 0
      ? [`the fit leaves out ${count(outliers.length, "outlier")}`, ...caveats]
      : caveats;
  if (all.length === 0) return null;
  const more = all.length > CAVEATS_SHOWN ? `All ${all.length} warnings` : "Details";
  return card(
    "Warnings",
    warnings(all.slice(0, CAVEATS_SHOWN)),
    h("a", { href: "#accuracy" }, `${more} →`),
  );
}

/**
 * @param {Campaign} campaign
 * @param {Actions} actions
 * @returns {View}
 */
export function overviewView(campaign, actions) {
  const element = h("div", { class: "stack" });
  const update = (/** @type {Overview} */ overview) =>
    fill(
      element,
      glance(campaign, overview, true),
      reservations(overview.status),
      levelsCard(campaign, overview.status.levels),
      card("Timeline", timeline(overview, actions)),
    );
  return { element, update };
}
