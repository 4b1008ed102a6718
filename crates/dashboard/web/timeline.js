// The latest attempts on each worker, with the fits above them.

import { empty, h } from "./dom.js";
import { clock, count, duration } from "./format.js";

const MOST_LANES = 32;
/** @type {Record<string, string>} */
const STATES = {
  succeeded: "done",
  failed: "failed",
  released: "requeued",
  expired: "requeued",
  cancelled: "cancelled",
};

/** @typedef {{from: number, to: number, state: string, title: string, run?: number}} Bar */

/**
 * Each worker's bars, in as many lanes as it has had runs at once.
 * @param {Span[]} attempts
 * @param {number} now
 */
function lanes(attempts, now) {
  /** @type {Map<string, Bar[][]>} */
  const workers = new Map();
  for (const { run, worker, started, ended, ending } of attempts) {
    const [from, to] = [Date.parse(started), ended ? Date.parse(ended) : now];
    const state = ending ? STATES[ending] : "running";
    const bar = {
      from,
      to,
      state,
      run,
      title: `run ${run}: ${state}, ${duration((to - from) / 1000)}`,
    };
    const own = workers.get(worker) ?? [];
    const free = own.find((lane) => lane[lane.length - 1].to <= from);
    if (free) free.push(bar);
    else workers.set(worker, [...own, [bar]]);
  }
  return [...workers].flatMap(([worker, own]) => own.map((bars) => ({ worker, bars })));
}

/**
 * @param {Overview} overview
 * @param {Actions} [actions]
 */
export function timeline({ status, attempts, fits }, actions) {
  if (attempts.length === 0) return empty("Runs appear here as workers take them.");
  const all = lanes(attempts, Date.parse(status.as_of));
  const latest = (/** @type {{bars: Bar[]}} */ { bars }) => bars[bars.length - 1].to;
  const shown = all.sort((a, b) => latest(b) - latest(a)).slice(0, MOST_LANES);
  shown.sort(
    (a, b) =>
      a.worker.localeCompare(b.worker, "en", { numeric: true }) || a.bars[0].from - b.bars[0].from,
  );
  const start = Math.min(...shown.map(({ bars }) => bars[0].from));
  const span = Math.max(...shown.map(latest), start + 1) - start;

  const draw = (/** @type {Bar} */ { from, to, state, title, run }) => {
    const style = `left: ${(100 * (from - start)) / span}%; width: ${(100 * (to - from)) / span}%`;
    return h("i", { "data-state": state, "data-run": run, title, style });
  };
  const lane = (/** @type {string} */ name, /** @type {Bar[]} */ bars) => [
    h("span", { title: name }, name),
    h(
      "div",
      { class: "lane" },
      bars.filter((bar) => bar.to >= start && bar.from <= start + span).map(draw),
    ),
  ];
  const fitBars = fits.map(({ finished, seconds, results, error }) => ({
    from: Date.parse(finished) - 1000 * seconds,
    to: Date.parse(finished),
    state: error ? "failed" : "fit",
    title: error ?? `fit of ${count(results, "result")}, ${duration(seconds)}`,
  }));
  const click = (/** @type {Event} */ { target }) => {
    if (target instanceof HTMLElement && target.dataset.run)
      actions?.openRun(Number(target.dataset.run));
  };
  const ticks = [0, 0.5, 1].map((share) => h("span", {}, clock(start + share * span)));
  const key = (/** @type {string} */ state) =>
    h("span", {}, h("i", { "data-state": state }), state);
  return h(
    "div",
    {},
    h(
      "div",
      { class: "timeline", role: "img", "aria-label": "Runs on each worker over time", click },
      lane("fits", fitBars),
      shown.flatMap(({ worker, bars }) => lane(worker, bars)),
      h("span"),
      h("div", { class: "ticks" }, ticks),
    ),
    h(
      "p",
      { class: "legend" },
      ["done", "running", "failed", "requeued", "cancelled", "fit"].map(key),
      all.length > shown.length && `${shown.length} of ${all.length} slots are shown.`,
    ),
  );
}
