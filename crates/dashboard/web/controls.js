// The operator's controls.

import { post } from "./api.js";
import { dialog, field, h, select } from "./dom.js";
import { count, label } from "./format.js";
import { showRun } from "./run.js";

/**
 * Asks before acting, and stays open with the master's reason if that refuses.
 * @param {string} title
 * @param {Child[]} content
 * @param {HTMLElement} button
 * @param {() => Promise<void>} act
 */
function confirm(title, content, button, act) {
  const problem = h("p", { class: "error", role: "alert" });
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    button.toggleAttribute("disabled", true);
    act()
      .then(
        () => box.close(),
        (error) => (problem.textContent = error.message),
      )
      .finally(() => button.removeAttribute("disabled"));
  };
  const box = dialog(title, h("form", { submit }, content, problem, h("footer", {}, button)));
  /** @type {HTMLElement | null} */ (box.querySelector("input, select"))?.focus();
}

/**
 * @param {Campaign} campaign
 * @param {() => void} refresh Called when the campaign has been steered.
 */
export function controls(campaign, refresh) {
  /** @type {Status | undefined} */
  let status;
  let fading = 0;
  const toast = h("p", { class: "toast", role: "status" });
  const tell = (/** @type {string} */ message) => {
    toast.textContent = message;
    clearTimeout(fading);
    fading = setTimeout(() => (toast.textContent = ""), 5000);
  };
  const complain = (/** @type {Error} */ error) => tell(error.message);
  const steer = async (/** @type {string} */ route, body = {}) => {
    tell((await post(route, body)).message ?? "stopped the campaign");
    refresh();
  };

  /** @param {Values} given */
  function addPoint(given = {}) {
    // The top level of fidelity comes first.
    const choices = (/** @type {Input} */ { stops, levels }) =>
      levels.length > 0 ? [...levels].reverse() : stops;
    const boxes = campaign.inputs.map((input) => {
      const box =
        input.categorical || input.levels.length > 0
          ? select(choices(input).map(String), () => {})
          : h("input", { required: true, placeholder: input.domain });
      if (input.name in given) box.value = String(given[input.name]);
      return box;
    });
    const value = (
      /** @type {Input} */ input,
      /** @type {HTMLInputElement | HTMLSelectElement} */ box,
    ) => (box instanceof HTMLSelectElement ? choices(input)[box.selectedIndex] : box.value);
    const inputs = () =>
      Object.fromEntries(
        campaign.inputs.map((input, index) => [input.name, value(input, boxes[index])]),
      );
    const fields = boxes.map((box, index) => field(label(campaign.inputs[index]), box));
    const note = h(
      "p",
      { class: "note" },
      "It goes to the head of the queue, and takes a place in the budget.",
    );
    confirm("Add a point", [...fields, note], h("button", { class: "primary" }, "Add"), () =>
      steer("queue", { inputs: inputs() }),
    );
  }

  function changeBudget() {
    const runs = h("input", {
      type: "number",
      min: 1,
      required: true,
      value: status?.budget ?? undefined,
    });
    const note = h(
      "p",
      { class: "note" },
      `${count(status?.runs.done ?? 0, "run")} done so far. Runs that are running may always finish.`,
    );
    const act = () => steer("budget", { runs: runs.valueAsNumber });
    confirm(
      "Change the budget",
      [field("Successful runs", runs), note],
      h("button", { class: "primary" }, "Change"),
      act,
    );
  }

  function undoImport() {
    const effect =
      "Its runs stay on record, but are excluded from every fit and from the budget. " +
      "The same table, or a corrected one, can then be imported again.";
    confirm(
      "Take the last import back?",
      [h("p", {}, effect)],
      h("button", { class: "danger" }, "Take it back"),
      () => steer("import/undo"),
    );
  }

  function stop() {
    const warning =
      `This cancels ${count(status?.runs.running ?? 0, "running run")}, and ends all workers, jobs and the master. ` +
      "Every result is kept, and `emcee run` takes the campaign up again.";
    confirm(
      "Stop the campaign?",
      [h("p", {}, warning)],
      h("button", { class: "danger" }, "Stop it"),
      () => steer("stop"),
    );
  }

  /** @type {HTMLButtonElement} */
  const pause = h("button", { click: () => steer(pause.value).catch(complain) });
  const buttons = h(
    "fieldset",
    { class: "controls", "aria-label": "Steering" },
    pause,
    h("button", { click: () => addPoint() }, "Add point"),
    h("button", { click: changeBudget }, "Budget"),
    h("button", { class: "danger", click: stop }, "Stop"),
  );
  const update = (/** @type {Status} */ now) => {
    status = now;
    [pause.value, pause.textContent] =
      now.phase === "paused" ? ["resume", "Resume"] : ["pause", "Pause"];
    pause.disabled = now.phase === "finished" || now.phase === "draining";
  };
  /** @type {Actions} */
  const actions = {
    addPoint,
    undoImport,
    steer: (route) => steer(route).catch(complain),
    openRun: (id) => showRun(campaign, id, steer).catch(complain),
  };
  return { buttons, toast, actions, update };
}
