// The page for engineers: the methods side by side, and the models, parameters and fits.

import { limitInWords, methodsTable } from "../assessment/inputs.js";
import { loadAssessment } from "../assessment/load.js";
import { noticesOf } from "../assessment/needs.js";
import { canRefit, plantLink, plantView, refitButton } from "../plants/frame.js";
import { MODELS } from "../plants/models.js";
import { scheduleInWords } from "../plants/schedule.js";
import { flowInWords, inPlantWords, percent } from "../plants/words.js";
import { get, plantPath } from "../shell/api.js";
import { el } from "../shell/dom.js";
import { figure, quantity } from "../shell/numbers.js";
import { link } from "../shell/router.js";
import { fromNow, time } from "../shell/times.js";
import { unitsOf } from "../shell/units.js";
import { badge, bullets, card, facts, heading, linkButton, notice } from "../shell/widgets.js";
import { curves } from "./curves.js";
import { fitHistory } from "./fits.js";
import { tankCalibrations } from "./tanks.js";

const OUTCOMES = {
  fitted: ["good", "New fit"],
  unchanged: ["good", "Tests unchanged"],
  insufficient_data: ["caution", "Too few tests"],
  failed: ["bad", "Failed"],
};

export const modelsView = plantView("Models", async (summary, { query, signal }) => {
  const { plant } = summary;
  const assessment = await loadAssessment(plant, {});
  const fitId = assessment.fit_id ?? summary.fit?.id;
  const fit = fitId && (await get(plantPath(plant.id, "fits", fitId)));
  const chapters = await Promise.all([
    curves(plant, assessment, fit, query),
    fit && fitHistory(plant, fit, query),
    tankCalibrations(plant, assessment, signal),
  ]);
  const actions = [
    summary.reading &&
      linkButton("Simulate this sludge", link("simulate/batch", { plant: plant.id })),
    linkButton("Calibrate", plantLink(plant, "calibrate")),
    canRefit(summary) && refitButton(plant, signal),
  ];
  return [
    heading("h2", "For engineers", "The models, parameters and fits behind the answers.", actions),
    attention(summary),
    el("div.pair", basisCard(plant, assessment), methodsCard(summary, assessment)),
    chapters,
  ];
});

function attention({ plant, attention: concerns }) {
  const item = ({ about, detail }) => [
    inPlantWords(detail, plant),
    about === "tests" && [" ", el("a", { href: plantLink(plant, "tests") }, "See the tests")],
    about === "refit" && " Refit now to count them in.",
  ];
  const items = concerns.filter(({ about }) => about !== "figures").map(item);
  return items.length > 0 && notice("caution", bullets(items));
}

function basisCard(plant, assessment) {
  const { v0_m_h, n_l_g, capacity_m3_h, derating, n_tests } = assessment;
  const last = plant.last_refit;
  const remarks = [
    capacity_m3_h > 0 && limitInWords(plant, assessment),
    ...noticesOf(assessment, "info").map(({ detail }) => detail),
  ];
  return card(
    "The sludge today",
    facts([
      v0_m_h && ["Vesilind’s V₀", unitsOf(plant).velocity.written(v0_m_h)],
      n_l_g && ["Vesilind’s n", quantity(n_l_g, "L/g")],
      ["Tests fitted", figure(n_tests)],
      capacity_m3_h !== null && [
        `Capacity at ${percent(derating)} of the flux`,
        flowInWords(assessment.derated_capacity_m3_h, plant),
      ],
      ["Last refit", last ? [badge(...OUTCOMES[last.outcome]), " ", fromNow(last.at)] : "None yet"],
      ["Refits", scheduleInWords(plant.refit.cron)],
      ["Next refit", time(plant.next_refit_at, plant.timezone)],
    ]),
    el("p.muted", remarks.filter(Boolean).join(" ")),
  );
}

/** A note on extrapolation is about the concentration that limits a model, so that is given too. */
function methodsCard({ plant, capacities, capacity_notes, attention }, assessment) {
  if (assessment.capacity_m3_h === null) return null;
  const limits = MODELS.filter(({ id }) => id in capacities).map(({ id, name }) => {
    const { limited_by, limiting_concentration_g_l } = capacities[id];
    const where = unitsOf(plant).solids.written(limiting_concentration_g_l);
    return `${name} is limited by ${limited_by}, at ${where}.`;
  });
  const doubts = attention.filter(({ about }) => about === "figures").map(({ detail }) => detail);
  const notes = [...capacity_notes, ...doubts].map((note) => inPlantWords(note, plant));
  return card(
    "Capacity by each method",
    methodsTable(plant, assessment),
    limits.length > 0 &&
      el(
        "details",
        el("summary", "On Renko’s two models"),
        el("div.muted", bullets([...limits, ...notes])),
      ),
  );
}
