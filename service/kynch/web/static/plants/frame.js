// What every page of a plant shares: its summary, its name and its tabs.

import { get, plantPath, post } from "../shell/api.js";
import { followJob } from "../jobs/follow.js";
import { link, refresh } from "../shell/router.js";
import { shownZone } from "../shell/times.js";
import { announce, button, heading, linkButton, tabs } from "../shell/widgets.js";

const TABS = {
  Overview: [],
  Measurements: ["readings"],
  "Batch tests": ["tests"],
  Upload: ["upload"],
  Calibrate: ["calibrate"],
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
    const entries = Object.entries(TABS).map(([label, rest]) => [label, plantLink(plant, ...rest)]);
    const simulate = linkButton(
      "Simulate this sludge",
      link("simulate/batch", { plant: plant.id }),
    );
    return [
      heading(
        "h1",
        nameOf(plant),
        `${plant.name ? `${plant.id} · ` : ""}Times in ${shownZone(plant.timezone)}`,
        summary.reading && simulate,
        (summary.n_tests > 0 || summary.fit) && refitButton(plant, visit.signal),
      ),
      tabs("Plant", entries, current),
      await content(summary, visit),
    ];
  };
}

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
