// Now: whether the plant is safe and what to do, then its tanks and the inputs.

import { inputsOf, ORIGINS } from "../assessment/inputs.js";
import { loadAssessment, newestDataLink, pastNotice } from "../assessment/load.js";
import { needsCard, noticesOf, warnings } from "../assessment/needs.js";
import { answerCard } from "../assessment/status.js";
import { plantLink, plantView } from "../plants/frame.js";
import { get, plantPath } from "../shell/api.js";
import { el } from "../shell/dom.js";
import { keepCurrent } from "../shell/live.js";
import { counted } from "../shell/numbers.js";
import { ageAt, minuteOf } from "../shell/times.js";
import { badge, chapter, linkButton, tile, tiles } from "../shell/widgets.js";
import { tankCards } from "./tanks.js";

export const nowView = plantView("Now", async (first, { query: { at }, signal }) => {
  if (at) return contentOf(first, at);
  const again = async () => contentOf(await get(plantPath(first.plant.id, "summary")));
  return keepCurrent(await contentOf(first), again, signal);
});

async function contentOf(summary, at) {
  const { plant, attention } = summary;
  const assessment = await loadAssessment(plant, { at });
  const needs = needsCard(plant, assessment);
  const isOld = assessment.stale && !at;
  const actions = isOld
    ? [
        await newestDataLink(plant, assessment),
        linkButton("Enter new values", plantLink(plant, "readings")),
      ]
    : [];
  const ofService = attention.filter(({ about }) => about === "service");
  return [
    pastNotice(plant, at && assessment.at),
    answerCard(plant, assessment, ...actions),
    warnings(plant, assessment, ofService),
    needs,
    assessment.tanks.length > 0 && chapter("Tanks", null, tankCards(plant, assessment)),
    inputsChapter(plant, assessment, !!at),
  ];
}

function inputsChapter(plant, assessment, isPast) {
  const inputs = inputsOf(plant, assessment);
  if (!inputs.length) return null;
  function ageOf({ origin, measured_at, stale }) {
    if (!measured_at) return ORIGINS[origin];
    const title = minuteOf(measured_at, plant.timezone);
    const words = isPast ? title : ageAt(measured_at, assessment.at);
    const age = el("time", { datetime: measured_at, title }, words);
    return stale ? badge("caution", age) : age;
  }
  const tileOf = (input) =>
    tile(input.label, input.figure, input.unit.symbol, ageOf(input), el("small", input.meaning));
  const basis = [
    assessment.n_tests > 0 && `Fitted to ${counted(assessment.n_tests, "settling test")}.`,
    ...noticesOf(assessment, "info").map(({ detail }) => detail),
  ];
  const more = el("a", { href: plantLink(plant, "models") }, "See the models");
  return chapter(
    "What this rests on",
    null,
    el("div.inputs", tiles(inputs.map(tileOf))),
    el("p.muted", basis.filter(Boolean).join(" "), " ", more),
  );
}
