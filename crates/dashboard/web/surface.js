// The surface's tab: which slice to show, and the pictures of it.

import { Feed, Refusal } from "./api.js";
import { UNKNOWN_UNIT } from "./cost.js";
import { empty, field, fill, h, select } from "./dom.js";
import { count, label, number } from "./format.js";
import { varied } from "./levels.js";
import { withOutliers } from "./outliers.js";
import { slicePictures } from "./slice.js";

const SLIDERS_IN_VIEW = 7;

/**
 * Changes when a picture of the surface may have.
 * @param {Status} status
 */
export function fitVersion(status) {
  return [
    status.runs.done,
    status.results_revision,
    status.last_fit?.finished,
    status.fitting,
    status.phase,
  ];
}

/**
 * Why there is no surface to show.
 * @param {Campaign} campaign
 * @param {Refusal | null} reply
 */
export function noFit({ inputs }, reply) {
  return empty(
    reply?.message ?? `There is no fit yet. The first takes ${count(inputs.length + 3, "result")}.`,
  );
}

/**
 * @param {Input} input
 * @param {() => void} change
 */
export function slider(input, change) {
  const range = h("input", { type: "range", max: input.stops.length - 1, input: change });
  range.valueAsNumber = input.start;
  const reading = h("output");
  const element = field(label(input), range);
  element.children[0].append(" = ", reading);
  range.hidden = input.levels.length > 0;
  return { element, range, reading };
}

/**
 * Many sliders are folded away, as they would push the pictures off the screen.
 * @param {{element: HTMLElement}[]} sliders
 */
export function sliderGroup(sliders) {
  const elements = sliders.map(({ element }) => element);
  if (sliders.length <= SLIDERS_IN_VIEW) return elements;
  const summary = h("summary", {}, "Values at which the inputs are held");
  return [h("details", {}, summary, h("div", { class: "sliders" }, elements))];
}

/**
 * @param {Campaign} campaign
 * @param {Actions} actions
 * @returns {View}
 */
export function surfaceView(campaign, actions) {
  const { inputs, outputs } = campaign;
  const axes = varied(inputs);
  const names = axes.map(({ name }) => name);
  const numbers = outputs.filter(({ kind }) => kind === "scalar");
  const output = select(
    numbers.map(({ name }) => name),
    choose,
  );
  const [x, y] = [select(names, choose), select([...names, "(none)"], choose)];
  y.selectedIndex = 1;
  const sliders = inputs.map((input) => slider(input, choose));
  const note = h("p", { class: "note" });
  const notice = h("div", {}, empty("Fitting the results…"));
  const pictures = slicePictures(campaign, actions);
  pictures.element.hidden = true;

  /** @type {Status | undefined} */
  let status;
  /** @type {Slice | null} */
  let slice = null;
  /** @type {{output: number, held: Value[]}} What the last slice was asked for. */
  let asked = { output: 0, held: [] };
  /** @type {Omit<import("./marks.js").Scene, "slice">} */
  const scene = { ...asked, runs: [], queue: [], costUnit: UNKNOWN_UNIT };
  const redraw = () =>
    slice &&
    pictures.show({ ...scene, slice, runs: withOutliers(scene.runs, status?.outliers ?? []) });

  const slices = new Feed((/** @type {Slice | Refusal | null} */ reply) => {
    slice = reply instanceof Refusal ? null : reply;
    pictures.element.hidden = !slice;
    fill(notice, !slice && noFit(campaign, reply instanceof Refusal ? reply : null));
    const fading =
      slice && axes.length > slice.along.length
        ? " Points fade with their distance from this slice."
        : "";
    note.textContent =
      slice &&
      `Fitted to ${count(slice.results, "result")}.${fading} Click a point to open its run, or the surface to add one.`;
    Object.assign(scene, asked);
    redraw();
  });
  const runs = new Feed((/** @type {RunPage | Refusal} */ reply) => {
    scene.runs = reply instanceof Refusal ? [] : reply.runs;
    redraw();
  });
  const queue = new Feed((/** @type {Queued[] | Refusal} */ reply) => {
    scene.queue = reply instanceof Refusal || status?.phase === "finished" ? [] : reply;
    redraw();
  });

  function choose() {
    if (y.selectedIndex === x.selectedIndex) y.selectedIndex = axes.length;
    const along = [x.selectedIndex, y.selectedIndex]
      .filter((index) => index < axes.length)
      .map((index) => inputs.indexOf(axes[index]));
    const stops = sliders.map(({ range }) => range.valueAsNumber);
    asked = {
      output: outputs.indexOf(numbers[output.selectedIndex]),
      held: stops.map((stop, index) => inputs[index].stops[stop]),
    };
    sliders.forEach(({ element, range, reading }, index) => {
      element.hidden = along.includes(index);
      reading.textContent = range.ariaValueText = number(asked.held[index], 4);
    });
    const second = along.length > 1 ? `&y=${along[1]}` : "";
    if (status)
      slices.want(
        `surface?output=${asked.output}&x=${along[0]}${second}&at=${stops}`,
        fitVersion(status),
      );
  }

  const choices = [
    numbers.length > 1 && field("Output", output),
    ...(axes.length > 1 ? [field("Across", x), field("Up", y)] : []),
  ];
  const toolbar = h(
    "div",
    { class: "card toolbar", hidden: !choices.some(Boolean) },
    choices,
    sliderGroup(sliders),
  );
  const update = (/** @type {Overview} */ overview) => {
    status = overview.status;
    const isNewUnit = scene.costUnit.name !== status.cost_unit.name;
    scene.costUnit = status.cost_unit;
    if (isNewUnit) redraw();
    choose();
    runs.want("runs/page?limit=2000&descending=true", status.runs);
    queue.want(status.phase === "finished" ? "queue?ended" : "queue", [
      status.runs,
      status.queued,
      status.last_fit,
    ]);
  };
  return { element: h("div", { class: "stack" }, toolbar, notice, pictures.element, note), update };
}
