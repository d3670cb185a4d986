// A plant's page: the answers first, and below them the plots that they rest on.

import { plantView } from "../plants/frame.js";
import { get, plantPath } from "../shell/api.js";
import { curves } from "./curves.js";
import { firstSteps } from "./first-steps.js";
import { fitHistory } from "./fits.js";
import { attention, glance } from "./glance.js";
import { ssviHistory } from "./ssvi.js";
import { statePoint } from "./state-point.js";

export const overviewView = plantView("Overview", async (summary, visit) => {
  const { plant, reading } = summary;
  if (!reading && !summary.fit) return [attention(summary), firstSteps(summary, visit.signal)];
  const fit = summary.fit && (await get(plantPath(plant.id, "fits", summary.fit.id)));
  const plots = await Promise.all([
    reading && ssviHistory(summary, visit.query),
    curves(summary, fit, visit.query),
    reading && plant.clarifier && statePoint(summary, visit.query),
    fit && fitHistory(plant, fit, visit.query),
  ]);
  return [glance(summary, visit.signal), firstSteps(summary, visit.signal), plots];
});
