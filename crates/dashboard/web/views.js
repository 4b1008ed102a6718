// The tabs that only fetch a reply and show it.

import { Feed, Refusal } from "./api.js";
import { distributionPictures } from "./distribution.js";
import { card, empty, field, fill, h, select } from "./dom.js";
import { eventTable } from "./events.js";
import { frontPictures } from "./front.js";
import { learningPictures } from "./learning.js";
import { posteriorPictures } from "./posterior.js";
import { queueTable } from "./queue.js";
import { sensitivityPictures } from "./sensitivity.js";
import { fitVersion, noFit } from "./surface.js";

/**
 * Pictures of whichever output is chosen.
 * @template T
 * @param {Campaign} campaign
 * @param {Output[]} offered
 * @param {string} route
 * @param {{element: HTMLElement, show: (output: Output, reply: T) => void}} pictures
 * @returns {View}
 */
function outputView(campaign, offered, route, pictures) {
  /** @type {unknown} */
  let version;
  const chosen = () => offered[output.selectedIndex];
  const ask = () => feed.want(`${route}?output=${campaign.outputs.indexOf(chosen())}`, version);
  const output = select(
    offered.map(({ name }) => name),
    ask,
  );
  const notice = h("div", {}, empty("Working it out…"));
  pictures.element.hidden = true;
  const feed = new Feed((/** @type {T | Refusal | null} */ reply) => {
    pictures.element.hidden = !reply || reply instanceof Refusal;
    if (!reply || reply instanceof Refusal)
      return fill(notice, noFit(campaign, reply instanceof Refusal ? reply : null));
    fill(notice);
    pictures.show(chosen(), reply);
  });
  const toolbar =
    offered.length > 1 && h("div", { class: "card toolbar" }, field("Output", output));
  const update = (/** @type {Overview} */ { status }) => {
    version = fitVersion(status);
    ask();
  };
  return { element: h("div", { class: "stack" }, toolbar, notice, pictures.element), update };
}

/**
 * @param {Campaign} campaign
 * @param {Actions} actions
 */
export function learningView(campaign, actions) {
  const numbers = campaign.outputs.filter(({ kind }) => kind === "scalar");
  return outputView(campaign, numbers, "forecasts", learningPictures(actions));
}

/** @param {Campaign} campaign */
export function sensitivityView(campaign) {
  return outputView(campaign, campaign.outputs, "sensitivity", sensitivityPictures(campaign));
}

/** @param {Campaign} campaign */
export function uncertaintyView(campaign) {
  const numbers = campaign.outputs.filter(({ kind }) => kind === "scalar");
  // The one that the campaign is about comes first.
  numbers.sort((a, b) => Number(b.name === campaign.subject) - Number(a.name === campaign.subject));
  return outputView(campaign, numbers, "distribution", distributionPictures());
}

/**
 * Pictures that are of no one output.
 * @template T
 * @param {Campaign} campaign
 * @param {string} route
 * @param {{element: HTMLElement, show: (reply: T) => void}} pictures
 */
function answerView(campaign, route, { element, show }) {
  const pictures = { element, show: (/** @type {Output} */ _, /** @type {T} */ of) => show(of) };
  return outputView(campaign, campaign.outputs.slice(0, 1), route, pictures);
}

/** @param {Campaign} campaign */
export function calibrationView(campaign) {
  return answerView(campaign, "posterior", posteriorPictures(campaign));
}

/**
 * @param {Campaign} campaign
 * @param {Actions} actions
 */
export function bestView(campaign, actions) {
  return answerView(campaign, "front", frontPictures(campaign, actions));
}

/**
 * @param {Campaign} campaign
 * @returns {View}
 */
export function queueView(campaign) {
  const [body, ended] = [h("div"), empty("The campaign has ended, so nothing is queued.")];
  const feed = new Feed((/** @type {Queued[] | Refusal} */ reply) => {
    fill(body, reply instanceof Refusal ? empty(reply.message) : queueTable(campaign, reply));
  });
  const update = (/** @type {Overview} */ { status }) => {
    body.hidden = status.phase === "finished";
    ended.hidden = !body.hidden;
    feed.want("queue", [status.runs, status.queued, status.last_fit]);
  };
  return { element: card("What runs next", body, ended), update };
}

/** @returns {View} */
export function eventsView() {
  const body = h("div");
  const feed = new Feed((/** @type {LogEntry[] | Refusal} */ reply) => {
    fill(body, reply instanceof Refusal ? empty(reply.message) : eventTable(reply));
  });
  return {
    element: card("Event log", body),
    update: ({ events }) => feed.want("events", events.at(-1)),
  };
}
