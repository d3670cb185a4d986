// What every page of a plant shares: its summary, its name and its tabs.

import { followJob } from "../jobs/follow.js";
import { get, plantPath, post } from "../shell/api.js";
import { el } from "../shell/dom.js";
import { link, refresh } from "../shell/router.js";
import { shownZone } from "../shell/times.js";
import { announce, button, heading, tabs } from "../shell/widgets.js";

const ANSWERS = {
  Now: [],
  Coming: ["coming"],
  "What if": ["what-if"],
  History: ["history"],
  Report: ["report"],
};
const RECORDS = {
  Measurements: ["readings"],
  "Batch tests": ["tests"],
  Upload: ["upload"],
  Models: ["models"],
  Settings: ["settings"],
};

export const nameOf = (plant) => plant.name || plant.id;

export function plantLink(plant, ...rest) {
  return link(plantPath(plant.id, ...rest));
}

/** A view under the tab `current`. `content` takes the plant's summary and the router's visit. */
export function plantView(current, content) {
  return async (visit) => {
    const summary = await get(plantPath(visit.plant, "summary"));
    const { plant } = summary;
    const entries = (pages, query) =>
      Object.entries(pages).map(([tab, rest]) => [tab, link(plantPath(plant.id, ...rest), query)]);
    return [
      heading(
        "h1",
        nameOf(plant),
        `${plant.name ? `${plant.id} · ` : ""}Times in ${shownZone(plant.timezone)}`,
        current === "Batch tests" && canRefit(summary) && refitButton(plant, visit.signal),
      ),
      el(
        "div.tab-rows",
        tabs("Answers", entries(ANSWERS, { at: visit.query.at }), current),
        tabs("Data and settings", entries(RECORDS), current),
      ),
      await content(summary, visit),
    ];
  };
}

export const canRefit = ({ n_tests, fit }) => n_tests > 0 || fit !== null;

export function refitButton(plant, signal, kind) {
  async function refit() {
    const started = await post(plantPath(plant.id, "refits"));
    announce("Refitting…");
    const job = await followJob(started, signal);
    if (signal.aborted) return;
    await refresh();
    announce(job.result?.detail ?? job.error?.detail ?? "The refit was cancelled.");
  }
  return button("Refit now", refit, kind);
}
