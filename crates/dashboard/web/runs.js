// The table of runs. The master sorts, filters and pages it.

import { Feed, Refusal } from "./api.js";
import { UNKNOWN_UNIT } from "./cost.js";
import { badge, empty, field, fill, h, runLink, select, table } from "./dom.js";
import { clock, label, number } from "./format.js";

const PAGE = 50;
const STATES = ["any", "running", "done", "failed", "cancelled", "excluded"];

/** @typedef {{key: string, title: string, numeric?: boolean, cell: (run: Run) => Child}} Column */

/**
 * The button that takes a result out of the fits, or puts it back.
 * @param {Run} run
 * @param {Actions} actions
 */
function markButton({ id, state }, actions) {
  if (state !== "done" && state !== "excluded") return null;
  const [action, name] = state === "done" ? ["exclude", "Exclude"] : ["include", "Include"];
  const click = () => actions.steer(`runs/${id}/${action}`);
  return h("button", { class: "link", "aria-label": `${name} run ${id}`, click }, name);
}

/**
 * @param {Campaign} campaign
 * @param {Actions} actions
 * @param {CostUnit} unit
 * @returns {Column[]}
 */
function columnsOf({ inputs, outputs }, actions, unit) {
  return [
    { key: "id", title: "Run", numeric: true, cell: ({ id }) => runLink(id, actions, String(id)) },
    {
      key: "state",
      title: "State",
      cell: ({ state, mark, error }) => Object.assign(badge(mark ?? state), { title: error ?? "" }),
    },
    ...inputs.map((input) => ({
      key: `input:${input.name}`,
      title: label(input),
      numeric: !input.categorical,
      cell: (/** @type {Run} */ run) => number(run.inputs[input.name]),
    })),
    ...outputs.map((output) => ({
      key: `output:${output.name}`,
      title: label(output),
      numeric: true,
      cell: (/** @type {Run} */ run) => number(run.outputs?.[output.name]),
    })),
    {
      key: "cost",
      title: `Cost (${unit.name})`,
      numeric: true,
      cell: ({ cost }) => number(cost && cost / unit.size, 3),
    },
    { key: "worker", title: "Worker", cell: ({ worker }) => worker },
    { key: "started", title: "Started", cell: ({ started }) => started && clock(started) },
    { key: "chosen_by", title: "Chosen by", cell: (run) => run.chosen_by },
  ];
}

/**
 * @param {Campaign} campaign
 * @param {Actions} actions
 * @returns {View}
 */
export function runsView(campaign, actions) {
  let unit = UNKNOWN_UNIT;
  const allColumns = () => columnsOf(campaign, actions, unit);
  const bounded = () => allColumns().filter(({ numeric }) => numeric);
  const place = { sort: "id", descending: true, offset: 0 };
  const go = (/** @type {Partial<typeof place>} */ change = {}) => {
    Object.assign(place, { offset: 0 }, change);
    ask();
  };
  const state = select(STATES, () => go());
  const search = h("input", {
    type: "search",
    placeholder: "run, worker, error…",
    input: () => go(),
  });
  const filter = select([], () => go());
  const [min, max] = [0, 1].map(() =>
    h("input", { type: "number", step: "any", input: () => go() }),
  );
  const body = h("div", { class: "card" });
  /** @type {unknown} */
  let version;

  function ask() {
    const query = new URLSearchParams(
      Object.entries({ ...place, limit: PAGE }).map(([key, value]) => [key, String(value)]),
    );
    const { key } = bounded()[filter.selectedIndex];
    const stored = (/** @type {string} */ text) =>
      text && key === "cost" ? String(Number(text) * unit.size) : text;
    const conditions = {
      state: state.selectedIndex > 0 && state.value,
      search: search.value.trim(),
      min: stored(min.value),
      max: stored(max.value),
    };
    Object.entries(conditions).forEach(([key, value]) => value && query.set(key, value));
    if (min.value || max.value) query.set("filter", key);
    feed.want(`runs/page?${query}`, version);
  }

  /** @param {Column} column */
  function heading({ key, title, numeric }) {
    const order = key === place.sort && (place.descending ? "descending" : "ascending");
    const click = () => go({ sort: key, descending: key === place.sort && !place.descending });
    return h(
      "th",
      { class: numeric && "number", "aria-sort": order },
      h("button", { "aria-label": `Sort by ${title}`, click }, title),
    );
  }

  /** @param {RunPage} page */
  function pager({ runs, total }) {
    const turn = (
      /** @type {string} */ name,
      /** @type {number} */ step,
      /** @type {boolean} */ disabled,
    ) =>
      h(
        "button",
        {
          "aria-label": `${name} page`,
          disabled,
          click: () => go({ offset: Math.max(0, place.offset + step) }),
        },
        name,
      );
    const last = place.offset + runs.length;
    const range = h(
      "span",
      { role: "status" },
      `${place.offset + 1} to ${last} of ${total.toLocaleString("en")}`,
    );
    return h(
      "p",
      { class: "pager" },
      range,
      turn("Previous", -PAGE, place.offset === 0),
      turn("Next", PAGE, last >= total),
    );
  }

  const feed = new Feed((/** @type {RunPage | Refusal} */ page) => {
    if (page instanceof Refusal) return fill(body, empty(page.message));
    if (page.runs.length === 0)
      return place.offset > 0 ? go() : fill(body, empty("No run matches, so far."));
    const columns = allColumns();
    const row = (/** @type {Run} */ run) =>
      h(
        "tr",
        {},
        columns.map(({ numeric, cell }) => h("td", { class: numeric && "number" }, cell(run))),
        h("td", {}, markButton(run, actions)),
      );
    fill(
      body,
      table([...columns.map(heading), h("th", {}, "In the fit")], page.runs.map(row)),
      pager(page),
    );
  });
  const toolbar = h(
    "div",
    { class: "card toolbar" },
    field("State", state),
    field("Search", search),
    field("Where", filter),
    field("At least", min),
    field("At most", max),
    h("button", { click: actions.undoImport }, "Undo import"),
  );
  const update = (/** @type {Overview} */ { status }) => {
    unit = status.cost_unit;
    fill(
      filter,
      bounded().map(({ title }) => h("option", {}, title)),
    );
    version = [status.runs, status.results_revision];
    ask();
  };
  return { element: h("div", { class: "stack" }, toolbar, body), update };
}
