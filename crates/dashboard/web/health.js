// Does the campaign need the operator?

import { h, measure } from "./dom.js";
import { count, duration, secondsBetween } from "./format.js";

/** @type {Record<string, string>} */
const ENDINGS = {
  runs: "its budget of runs is reached",
  time: "its time is up",
  cost: "its budget of cost is spent",
  error: "the estimated error is within the target",
  tolerance: "the fit is within the tolerance",
  failures: "too many runs have failed",
  exhausted: "every point has been run",
  stopped: "it was stopped",
  broken: "no run has succeeded",
};
/** Of this many attempts, a third may fail before that is trouble. */
const RECENT = 30;

/** @param {Overview} overview */
export function troubles({ status, attempts }) {
  const contradictions = status.findings.contradiction
    ? [`The ${status.findings.contradiction}.`]
    : [];
  if (status.phase === "finished") {
    const failed = status.stop_reason === "failures" || status.stop_reason === "broken";
    return failed
      ? [`It has ended, as ${ENDINGS[status.stop_reason ?? ""]}: ${status.last_failure?.error}`]
      : contradictions;
  }
  const recent = attempts.filter((attempt) => attempt.ended).slice(-RECENT);
  const failed = recent.filter((attempt) => attempt.ending === "failed").length;
  const found = [
    status.storage_error && `Results cannot be saved: ${status.storage_error}`,
    status.phase === "outage"
      ? `Runs fail on all workers, so one is tried at a time: ${status.last_failure?.error}`
      : failed > RECENT / 3 && `${failed} of the last ${recent.length} attempts have failed.`,
    status.set_aside.length > 0 &&
      `Set aside, since their runs all fail: ${status.set_aside.join(", ")}`,
    status.last_fit?.error && `The last fit failed: ${status.last_fit.error}`,
    status.stall && `No run can start: ${status.stall}.`,
    ...contradictions,
    ...status.pools.map(
      (pool) =>
        pool.problem &&
        `Pool ${pool.name} ${pool.paused ? "is paused, and tries again now and then" : "is trying again"}: ${pool.problem}`,
    ),
  ];
  return found.filter((trouble) => typeof trouble === "string");
}

/**
 * @param {Status} status
 * @returns {[tone: string, headline: string, detail: string]}
 */
function situation(status) {
  const reason = ENDINGS[status.stop_reason ?? ""];
  const running = count(status.runs.running, "run");
  if (status.phase === "finished") return ["good", "Finished", `It has ended, as ${reason}.`];
  if (status.phase === "interrupted") return ["idle", "Unfinished", "No master is running."];
  if (status.phase === "draining")
    return ["good", "Finishing", `${running} may still finish; ${reason}.`];
  if (status.phase === "paused")
    return ["idle", "Paused", `No run starts until you resume. ${running} still going.`];
  if (status.workers > 0)
    return [
      "good",
      "Healthy",
      `${running} on ${count(status.workers, "worker")}. Nothing needs you.`,
    ];
  const advice =
    status.pools.length > 0
      ? "The pools are starting them."
      : "The campaign has no pool, so start one with `emcee worker`.";
  return ["idle", "Waiting for workers", advice];
}

/** @param {Overview} overview */
function verdict(overview) {
  const found = troubles(overview);
  const [tone, headline, detail] =
    found.length > 0 ? ["bad", "Needs you", ""] : situation(overview.status);
  const list =
    found.length > 0 &&
    h(
      "ul",
      {},
      found.map((trouble) => h("li", {}, trouble)),
    );
  return h("div", { class: "verdict", "data-tone": tone }, h("strong", {}, headline), detail, list);
}

/** @param {Status} status */
function slotsInUse({ phase, runs, slots, queued }) {
  if (phase === "finished" || phase === "interrupted") return null;
  return measure(
    "Slots in use",
    `${runs.running} of ${Math.max(slots, runs.running)}`,
    `${count(queued, "point")} queued`,
    runs.running / Math.max(slots, 1),
  );
}

/** @param {Overview} overview */
function lastFit({ status, fits }) {
  const fit = status.last_fit ?? fits.at(-1);
  if (!fit) return status.fitting && "The first fit is under way.";
  const age = duration(secondsBetween(fit.finished, status.as_of));
  return (
    !fit.error &&
    `The last fit, of ${count(fit.results, "result")}, took ${duration(fit.seconds)} and ended ${age} ago.`
  );
}

/** @param {Overview} overview */
export function health(overview) {
  const [cause] = overview.causes;
  const failure =
    cause && `The commonest failure, in ${count(cause.attempts, "attempt")}: ${cause.error}`;
  return [
    verdict(overview),
    slotsInUse(overview.status),
    ...[failure, lastFit(overview)].map((text) => text && h("p", { class: "note brief" }, text)),
  ];
}
