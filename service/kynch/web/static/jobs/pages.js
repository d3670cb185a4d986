// The list of jobs, and one job by itself.

import { showBatchCalibration } from "../calibrations/batch.js";
import { FLOC_CALIBRATION } from "../calibrations/flocculation.js";
import { get, getAll } from "../shell/api.js";
import { el } from "../shell/dom.js";
import { NONE, quantity } from "../shell/numbers.js";
import { link, refresh } from "../shell/router.js";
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

export async function jobsView() {
  const pageAt = (cursor) => newestPage("jobs", {}, cursor);
  const [page, zoneOf] = await Promise.all([pageAt(), loadZones()]);
  const columns = [
    column("Job", (job) => el("a", { href: link(`jobs/${job.id}`) }, titleOf(job))),
    wordsColumn("Plant", ({ plant }) =>
      plant ? el("a", { href: link(`plants/${plant}`) }, plant) : NONE,
    ),
    column("Submitted", (job) => [
      time(job.created_at, zoneOf(job)),
      " ",
      el("span.muted", zoneOf(job)),
    ]),
    column("Ran for", durationOf),
    column("Status", (job) => badge(...STATUSES[job.status])),
  ];
  const simulate = linkButton("Run a simulation", link("simulate/batch"));
  return [
    heading(
      "h1",
      "Jobs",
      "Refits, simulations and calibrations, newest first.",
      button("Refresh", refresh),
    ),
    page.items.length
      ? card(null, pagedTable(columns, page, pageAt))
      : blank("No jobs yet", "Work that takes a while is listed here, with its result.", simulate),
  ];
}

export async function jobView(visit) {
  const [job, zoneOf] = await Promise.all([get(`jobs/${visit.job}`), loadZones()]);
  const submitted = `Submitted ${minuteOf(job.created_at, zoneOf(job))} ${zoneOf(job)}`;
  const plant = job.plant && linkButton("Open the plant", link(`plants/${job.plant}`));
  const show = RESULTS[job.kind] ?? asJson;
  return [heading("h1", titleOf(job), submitted, plant), jobPanel(job, visit.signal, show)];
}

async function loadZones() {
  const zones = new Map((await getAll("plants")).map((plant) => [plant.id, plant.timezone]));
  return (job) => shownZone(zones.get(job.plant) ?? BROWSER_ZONE);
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
