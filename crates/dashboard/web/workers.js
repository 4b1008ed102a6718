// The pools, the causes of failure and the latest events.

import { badge, card, empty, fill, h, runLink } from "./dom.js";
import { eventTable } from "./events.js";

const MEMBERS_SHOWN = 12;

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
 * @param {Campaign} _
 * @param {Actions} actions
 * @returns {View}
 */
export function workersView(_, actions) {
  const element = h("div", { class: "stack" });
  const update = (/** @type {Overview} */ overview) =>
    fill(
      element,
      card("Pools", pools(overview.status, actions)),
      card("Failures", failures(overview, actions)),
      card("Latest events", eventTable(overview.events)),
    );
  return { element, update };
}
