// The event log.

import { badge, empty, h, table } from "./dom.js";
import { clock } from "./format.js";

/** @param {LogEntry[]} events Oldest first. */
export function eventTable(events) {
  if (events.length === 0) return empty("Nothing has happened yet.");
  const row = (/** @type {LogEntry} */ { at, by, kind, message }) =>
    h(
      "tr",
      {},
      h("td", { title: at }, clock(at)),
      h("td", {}, badge(kind)),
      h("td", {}, by),
      h("td", { class: "prose" }, message),
    );
  return table(
    ["Time", "Event", "By", "What"].map((heading) => h("th", {}, heading)),
    events.map(row).reverse(),
  );
}
