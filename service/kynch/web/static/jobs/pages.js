// The list of jobs, and one job by itself.

import { showBatchCalibration } from "../calibrations/batch.js";
import { FLOC_CALIBRATION } from "../calibrations/flocculation.js";
import { outlook } from "../coming/outlook.js";
import { choice } from "../forms/fields.js";
import { showTankCalibration } from "../models/tanks.js";
import { get, plantPath } from "../shell/api.js";
import { el } from "../shell/dom.js";
import { NONE, quantity } from "../shell/numbers.js";
import { go, link, refresh } from "../shell/router.js";
import { column, newestPage, pagedTable, wordsColumn } from "../shell/table.js";
import { BROWSER_ZONE, minuteOf, shownZone, time } from "../shell/times.js";
import { badge, blank, button, card, heading, linkButton, notice } from "../shell/widgets.js";
import { BATCH } from "../simulations/batch.js";
import { CLARIFIER } from "../simulations/clarifier.js";
import { FLOCCULATION } from "../simulations/flocculation.js";
import { jobPanel } from "./follow.js";

const STATUSES = {
  accepted: ["info", "Waiting"],
  running: ["info", "Running"],
  successful: ["good", "Done"],
  failed: ["bad", "Failed"],
  dismissed: ["quiet", "Cancelled"],
};
const RESULTS = {
  batch_simulation: BATCH.show,
  clarifier_simulation: CLARIFIER.show,
  flocculation_simulation: FLOCCULATION.show,
  batch_calibration: showBatchCalibration,
  flocculation_calibration: FLOC_CALIBRATION.show,
  refit: ({ outcome, detail }) =>
    notice(outcome === "insufficient_data" ? "caution" : "good", detail),
};
const TRIED = "This is for the flows that the job was given, which may have been a storm to try.";
const RESULTS_OF_A_PLANT = {
  forecast: (plant, result) => [notice("info", TRIED), outlook(plant, result)],
  tank_calibration: showTankCalibration,
};

export async function jobsView({ query: { kind } }) {
  async function pageAt(cursor) {
    const found = await newestPage("jobs", { kind }, cursor);
    return { ...found, items: await withZones(found.items) };
  }
  const page = await pageAt();
  const columns = [
    column("Job", (job) => el("a", { href: link(`jobs/${job.id}`) }, titleOf(job))),
    wordsColumn("Plant", ({ plant }) =>
      plant ? el("a", { href: link(`plants/${plant}`) }, plant) : NONE,
    ),
    column("Status", (job) => badge(...STATUSES[job.status])),
    column("Submitted", (job) => [time(job.created_at, job.zone), " ", el("span.muted", job.zone)]),
    column("Ran for", durationOf),
  ];
  const simulate = linkButton("Run a simulation", link("simulate/batch"));
  return [
    heading(
      "h1",
      "Jobs",
      "Refits, forecasts, simulations and calibrations, newest first.",
      button("Refresh", refresh),
    ),
    (kind || page.items.length > 0) && kindChooser(kind),
    page.items.length
      ? card(null, pagedTable(columns, page, pageAt))
      : blank("No jobs yet", "Work that takes a while is listed here, with its result.", simulate),
  ];
}

export async function jobView(visit) {
  const [job] = await withZones([await get(`jobs/${visit.job}`)]);
  const submitted = `Submitted ${minuteOf(job.created_at, job.zone)} ${job.zone}`;
  const plant = job.plant && linkButton("Open the plant", link(`plants/${job.plant}`));
  const ofPlant = async (result) =>
    RESULTS_OF_A_PLANT[job.kind](await get(plantPath(job.plant)), result);
  const show = job.kind in RESULTS_OF_A_PLANT ? ofPlant : (RESULTS[job.kind] ?? asJson);
  return [heading("h1", titleOf(job), submitted, plant), jobPanel(job, visit.signal, show)];
}

/** Each job gains the `zone` that its times are shown in. */
async function withZones(jobs) {
  const ids = [...new Set(jobs.map((job) => job.plant).filter(Boolean))];
  const plants = await Promise.all(ids.map((id) => get(plantPath(id))));
  const zones = new Map(plants.map((plant) => [plant.id, plant.timezone]));
  return jobs.map((job) => ({ ...job, zone: shownZone(zones.get(job.plant) ?? BROWSER_ZONE) }));
}

function kindChooser(kind) {
  const kinds = Object.keys({ ...RESULTS, ...RESULTS_OF_A_PLANT }).map((each) => [
    each,
    titleOf({ kind: each }),
  ]);
  const chooser = choice("kind", "Kind", [["", "All"], ...kinds]);
  chooser.show({ kind });
  chooser.input.addEventListener("change", () => go(link("jobs", { kind: chooser.input.value })));
  return el("div.chooser", chooser.node);
}

function titleOf({ kind }) {
  return kind[0].toUpperCase() + kind.slice(1).replaceAll("_", " ");
}

function durationOf({ started_at, ended_at }) {
  const seconds = started_at && ended_at && (new Date(ended_at) - new Date(started_at)) / 1000;
  return quantity(seconds, "s", 2);
}

function asJson(result) {
  return card("Result", el("pre", { tabindex: 0 }, JSON.stringify(result, null, 2)));
}
