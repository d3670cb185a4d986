// A plant's assessment, for now or for the time in the URL.

import { inPlantWords } from "../plants/words.js";
import { get, plantPath } from "../shell/api.js";
import { el } from "../shell/dom.js";
import { link } from "../shell/router.js";
import { time } from "../shell/times.js";
import { notice } from "../shell/widgets.js";

/** The figures stay in the API's units, and the sentences are in the plant's. */
export async function loadAssessment(plant, query) {
  const path = plantPath(plant.id, "assessment");
  const [figures, worded = figures] = await Promise.all([
    get(path, query),
    plant.units === "us" ? get(path, { ...query, diagram: null, units: "us" }) : undefined,
  ]);
  const reworded = (each) => ({ ...each, detail: inPlantWords(each.detail, plant) });
  return {
    ...figures,
    advice: inPlantWords(worded.advice, plant),
    notices: worded.notices.map(reworded),
  };
}

/** Says that a page shows a past time, and leads back to the present. */
export function pastNotice(plant, at, ...page) {
  if (!at) return null;
  const back = el("a", { href: link(plantPath(plant.id, ...page)) }, "Back to now");
  return notice("info", el("p", "As of ", time(at, plant.timezone), ", not now. ", back));
}

/** A link to the last time that could be judged, or failing that to the newest input's time. */
export async function newestDataLink(plant, { stale, inputs }, ...page) {
  if (!stale) return null;
  const measured = Object.values(inputs).filter((input) => input.measured_at);
  // A date here drops the microseconds, which would put it just before the value.
  const newest = 1 + Math.max(...measured.map((input) => Date.parse(input.measured_at)));
  const lastFresh = Math.min(newest, ...measured.map((input) => Date.parse(input.stale_at)));
  const asText = (instant) => new Date(instant).toISOString();
  const then = await get(plantPath(plant.id, "assessment"), { at: asText(lastFresh) });
  const at = asText(then.status === "unknown" ? newest : lastFresh);
  const href = link(plantPath(plant.id, ...page), { at });
  return el("a.button", { href }, "See it as of the newest data");
}
