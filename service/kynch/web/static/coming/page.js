// Coming: a tank's measured blanket running on into its forecast, and a storm to try.

import { loadAssessment, newestDataLink, pastNotice } from "../assessment/load.js";
import { needsCard } from "../assessment/needs.js";
import { measure, number } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { section } from "../forms/groups.js";
import { followJob, jobPanel } from "../jobs/follow.js";
import { plantLink, plantView } from "../plants/frame.js";
import { flowInWords } from "../plants/words.js";
import { get, plantPath, post, Problem } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { keepCurrent } from "../shell/live.js";
import { rounded } from "../shell/numbers.js";
import { go, link, remember } from "../shell/router.js";
import { unitsOf } from "../shell/units.js";
import { blank, card, heading, linkButton, notice, toggles } from "../shell/widgets.js";
import { outlook } from "./outlook.js";

const NEEDS = ["no_tanks", "no_tank_in_service", "no_inflow", "no_underflow"];
const STORM_FIELDS = ["inflow_m3_h", "duration_h", "start_h"];

export const comingView = plantView("Coming", async ({ plant }, { query, signal }) => {
  const { at } = query;
  const assessment = await loadAssessment(plant, { at });
  const needs = needsCard(plant, assessment, NEEDS);
  if (needs) return needs;
  if (assessment.inputs.inflow_m3_h.stale) return tooOld(plant, assessment, at);
  const tanks = assessment.tanks.filter((tank) => tank.in_service);
  const tank = tanks.find(({ id }) => id === query.tank) ?? mostAtRisk(tanks, assessment);
  const path = plantPath(plant.id, "forecasts");
  const results = el("div.stack");
  let storm = stormOf(query);
  let shown = new AbortController();

  const here = (changes) =>
    link(plantPath(plant.id, "coming"), { at, tank: tank.id, ...storm, ...changes });

  /** The schedule's forecast is at hand and is kept current. Any other is a job. */
  async function show(tried) {
    const isKept = !tried && !at && tank.probability_of_limit !== null;
    const latest = async () => outlook(plant, await get(`${path}/latest`, { tank: tank.id }));
    const request = { tank: tank.id, at, storm: tried && asMetered(plant, tried) };
    const started = await (isKept ? latest() : post(path, request));
    shown.abort();
    shown = new AbortController();
    const watching = AbortSignal.any([signal, shown.signal]);
    const withAdvice = async (forecast) =>
      outlook(plant, forecast, tried && (await advised(path, request, forecast, watching)));
    fill(
      results,
      isKept ? keepCurrent(started, latest, watching) : jobPanel(started, watching, withAdvice),
    );
  }

  const clear = linkButton("No storm", link(plantPath(plant.id, "coming"), { at, tank: tank.id }));
  const stormForm = form({
    parts: [stormFields(plant, assessment)],
    values: { storm: storm ?? exampleStorm(plant, assessment) },
    verb: "Try the storm",
    actions: [clear],
    async submit(values) {
      await show(values.storm);
      storm = { start_h: 0, ...values.storm };
      if (signal.aborted) return;
      remember(storm);
      clear.hidden = false;
      results.firstChild.scrollIntoView({ block: "nearest" });
    },
  });
  clear.hidden = !storm;
  await show(storm).catch((problem) => {
    if (!(problem instanceof Problem)) throw problem;
    fill(results, notice("bad", problem.message));
  });
  const choices = tanks.map(({ id }) => [id, `Tank ${id}`]);
  const controls = card(
    null,
    heading("h2", "A storm to try", "How much, and for how long."),
    stormForm.node,
  );
  return [
    pastNotice(plant, at && assessment.at, "coming"),
    tanks.length > 1 && toggles(choices, tank.id, (id) => go(here({ tank: id }))),
    el("div.sidebar", results, controls),
  ];
});

async function tooOld(plant, assessment, at) {
  return blank(
    "No forecast",
    "A forecast starts from the present flows, and the last inflow is too old.",
    !at && (await newestDataLink(plant, assessment, "coming")),
    linkButton("Enter new values", plantLink(plant, "readings")),
  );
}

function mostAtRisk(tanks, { limiting_tank }) {
  const hours = (tank) => tank.hours_to_limit ?? Number.MAX_VALUE;
  const limits = (tank) => Number(tank.id === limiting_tank);
  return tanks.toSorted((a, b) => hours(a) - hours(b) || limits(b) - limits(a))[0];
}

/** A storm's inflow is the line's own here, like every other flow on these pages. */
function stormOf(query) {
  if (!query.inflow_m3_h) return undefined;
  return Object.fromEntries(STORM_FIELDS.map((name) => [name, Number(query[name] ?? 0)]));
}

function asMetered(plant, storm) {
  return { ...storm, inflow_m3_h: storm.inflow_m3_h / plant.inflow_share };
}

function exampleStorm(plant, { inflow_m3_h, capacity_m3_h }) {
  const { flow } = unitsOf(plant);
  const heavy = Math.max(2 * inflow_m3_h, 1.5 * capacity_m3_h);
  return { inflow_m3_h: flow.sent(rounded(flow.shown(heavy), 2)), duration_h: 6, start_h: 0 };
}

function stormFields(plant, { inflow_m3_h }) {
  const whose = plant.inflow_share < 1 ? "This line’s own. " : "";
  const hint = `${whose}It is ${flowInWords(inflow_m3_h, plant)} at the start.`;
  return section(
    null,
    measure("storm.inflow_m3_h", "Inflow", unitsOf(plant).flow, { wide: true, hint }),
    number("storm.duration_h", "Lasts", { unit: "h" }),
    number("storm.start_h", "Starts in", { unit: "h", optional: "0" }),
  );
}

/** The same storm with the return flow that is advised, or null if that run did not succeed. */
async function advised(path, request, { at, advice }, signal) {
  const inputs = { underflow_m3_h: [advice.underflow_m3_h] };
  const job = await followJob(await post(path, { ...request, at, inputs, advice: false }), signal);
  return job.result ?? null;
}
