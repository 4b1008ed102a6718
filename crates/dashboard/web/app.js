// The dashboard: signs in, shows a tab, and keeps it up to date.

import { accuracyView } from "./accuracy.js";
import { Refusal, get, signIn } from "./api.js";
import { controls } from "./controls.js";
import { curvesView } from "./curves.js";
import { badge, card, fill, h } from "./dom.js";
import { clock } from "./format.js";
import { troubles } from "./health.js";
import { overviewView } from "./overview.js";
import { runsView } from "./runs.js";
import { surfaceView } from "./surface.js";
import {
  bestView,
  calibrationView,
  eventsView,
  learningView,
  queueView,
  sensitivityView,
  uncertaintyView,
} from "./views.js";
import { workersView } from "./workers.js";

const POLL_MILLISECONDS = 1000;
const THEME = "emcee-theme";

/** @type {Record<string, (campaign: Campaign, actions: Actions) => View>} */
const TABS = {
  overview: overviewView,
  uncertainty: uncertaintyView,
  calibration: calibrationView,
  best: bestView,
  surface: surfaceView,
  curves: curvesView,
  accuracy: accuracyView,
  learning: learningView,
  sensitivity: sensitivityView,
  queue: queueView,
  runs: runsView,
  workers: workersView,
  events: eventsView,
};

/**
 * The tabs that have something to show of a campaign, each with its title.
 * @param {Campaign} campaign
 */
function tabsOf({ outputs, uncertain, parameters, objectives }) {
  const has = (/** @type {Output["kind"]} */ wanted) => outputs.some(({ kind }) => kind === wanted);
  const arrays = [has("curve") && "curves", has("field") && "fields"].filter(Boolean).join(" and ");
  /** @type {Record<string, string | false>} */
  const titles = {
    uncertainty: uncertain && has("scalar") && "uncertainty",
    calibration: parameters.length > 0 && "calibration",
    best: objectives.length > 0 && "best designs",
    surface: has("scalar") && "surface",
    curves: arrays,
    learning: has("scalar") && "learning",
  };
  return Object.keys(TABS).flatMap((tab) => {
    const title = titles[tab] ?? tab;
    return title ? [{ tab, title: title[0].toUpperCase() + title.slice(1) }] : [];
  });
}

/** @param {() => void} change */
function themeButton(change) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const { style } = document.documentElement;
  system.addEventListener("change", change);
  style.colorScheme = localStorage.getItem(THEME) ?? "";
  const click = () => {
    const isDark = style.colorScheme ? style.colorScheme === "dark" : system.matches;
    localStorage.setItem(THEME, (style.colorScheme = isDark ? "light" : "dark"));
    change();
  };
  return h("button", { class: "quiet", "aria-label": "Switch between light and dark", click }, "◐");
}

/** @param {unknown} error */
function showDoor(error) {
  const how = [
    h(
      "p",
      {},
      "Open the link that ",
      h("code", {}, "emcee run"),
      " printed. A link works for an hour, and this command prints a new one:",
    ),
    h("pre", {}, "emcee dashboard CAMPAIGN.toml"),
  ];
  const content =
    error instanceof Refusal
      ? card("Sign in", how)
      : card("The master does not answer", h("p", {}, "Reload this page when it is back."));
  document.body.replaceChildren(h("main", { class: "door" }, content));
}

/** @param {Overview | undefined} last */
function absence(last) {
  const since = last
    ? ` This page shows how things stood at ${clock(last.status.as_of)}, and goes on trying.`
    : "";
  const cause =
    last?.status.phase === "finished"
      ? "The campaign has ended."
      : "The campaign may have ended, or your tunnel closed.";
  return h(
    "div",
    { class: "verdict", "data-tone": "bad" },
    h("strong", {}, "The master is gone"),
    `${cause}${since} `,
    h("code", {}, "emcee run --stay"),
    " brings it back.",
  );
}

/** @param {Campaign} campaign */
async function showDashboard(campaign) {
  /** @type {Overview | undefined} */
  let overview;
  /** @type {Map<string, View>} */
  const views = new Map();
  let wake = () => {};
  const steering = controls(campaign, () => wake());
  const [phase, notice, main] = [h("span"), h("div", { role: "alert" }), h("main")];
  const tabs = tabsOf(campaign);
  const links = tabs.map(({ tab, title }) => h("a", { href: `#${tab}` }, title));

  function show() {
    const tab = tabs.find(({ tab }) => location.hash === `#${tab}`)?.tab ?? "overview";
    links.forEach((link) => (link.ariaCurrent = link.hash === `#${tab}` ? "page" : null));
    const view = views.get(tab) ?? TABS[tab](campaign, steering.actions);
    views.set(tab, view);
    if (!view.element.isConnected) {
      main.replaceChildren(view.element);
      scrollTo(0, 0);
      // Charts missed any change of the window while they were away.
      dispatchEvent(new Event("resize"));
    }
    if (overview) view.update(overview);
  }

  // Charts have the theme's colours drawn in.
  const theme = themeButton(() => {
    views.clear();
    show();
  });
  const title = h(
    "div",
    { class: "title" },
    h("span", { class: "brand" }, "emcee"),
    h("h1", {}, campaign.name),
    phase,
  );
  document.body.replaceChildren(
    h("header", { class: "top" }, title, steering.buttons, theme, h("nav", {}, links)),
    notice,
    main,
    steering.toast,
  );
  addEventListener("hashchange", show);
  document.addEventListener("visibilitychange", () => wake());

  for (;;) {
    const reply = await get("overview").catch((/** @type {Error} */ error) => error);
    if (reply instanceof Refusal && reply.status === 401) return showDoor(reply);
    if (reply instanceof Error) {
      fill(notice, absence(overview));
      fill(phase, badge("gone"));
    } else {
      // The campaign file may have been edited while the master was away.
      if (steering.buttons.disabled) return location.reload();
      const { status } = (overview = /** @type {Overview} */ (reply));
      const needed = troubles(overview).length > 0;
      document.title = `${needed ? "⚠ " : ""}${status.runs.done}${status.budget ? `/${status.budget}` : ""} · ${campaign.name}`;
      fill(phase, badge(status.phase), needed && h("a", { href: "#overview" }, badge("needs you")));
      steering.update(status);
      if (!document.hidden) show();
    }
    steering.buttons.disabled = reply instanceof Error;
    await new Promise((resolve) =>
      setTimeout((wake = () => resolve(null)), POLL_MILLISECONDS * (document.hidden ? 10 : 1)),
    );
  }
}

// A link that is pasted into an open tab changes only the fragment.
addEventListener("hashchange", () => location.hash.startsWith("#ticket=") && location.reload());
signIn()
  .then(() => get("campaign"))
  .then(showDashboard, showDoor);
