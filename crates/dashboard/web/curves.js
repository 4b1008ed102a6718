// The tab of curves and fields: a slider for each input, and the prediction there.

import { Feed, Refusal } from "./api.js";
import { arrayPictures } from "./array.js";
import { empty, field, fill, h, select } from "./dom.js";
import { number } from "./format.js";
import { fitVersion, noFit, slider, sliderGroup } from "./surface.js";

/**
 * @param {Campaign} campaign
 * @param {Actions} actions
 * @returns {View}
 */
export function curvesView(campaign, actions) {
  const { inputs, outputs } = campaign;
  const arrays = outputs.filter(({ kind }) => kind !== "scalar");
  const output = select(
    arrays.map(({ name }) => name),
    choose,
  );
  const sliders = inputs.map((input) => slider(input, choose));
  const [notice, pictures] = [
    h("div", {}, empty("Fitting the results…")),
    arrayPictures(campaign, actions),
  ];
  pictures.element.hidden = true;

  /** @type {Status | undefined} */
  let status;
  const feed = new Feed((/** @type {ArrayView | Refusal | null} */ reply) => {
    pictures.element.hidden = !reply || reply instanceof Refusal;
    if (!reply || reply instanceof Refusal) return fill(notice, noFit(campaign, reply));
    fill(notice);
    pictures.show(arrays[output.selectedIndex], reply);
  });

  function choose() {
    const stops = sliders.map(({ range }) => range.valueAsNumber);
    sliders.forEach(({ range, reading }, index) => {
      reading.textContent = range.ariaValueText = number(inputs[index].stops[stops[index]], 4);
    });
    const index = outputs.indexOf(arrays[output.selectedIndex]);
    if (status) feed.want(`array?output=${index}&at=${stops}`, fitVersion(status));
  }

  const toolbar = h(
    "div",
    { class: "card toolbar" },
    arrays.length > 1 && field("Output", output),
    sliderGroup(sliders),
  );
  const update = (/** @type {Overview} */ overview) => {
    status = overview.status;
    choose();
  };
  return { element: h("div", { class: "stack" }, toolbar, notice, pictures.element), update };
}
