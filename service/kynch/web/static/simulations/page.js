// A simulation's form beside its result. The URL holds both, so it can be shared.

import { FLOC_CALIBRATION } from "../calibrations/flocculation.js";
import { choice } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { jobBench } from "../jobs/bench.js";
import { nameOf } from "../plants/frame.js";
import { get, getAll, newestOnly, plantPath, post, Problem } from "../shell/api.js";
import { el } from "../shell/dom.js";
import { link, remember } from "../shell/router.js";
import { blank, card, explain, heading, tabs } from "../shell/widgets.js";
import { BATCH } from "./batch.js";
import { CLARIFIER } from "./clarifier.js";
import { FLOCCULATION } from "./flocculation.js";

const SIMULATIONS = [BATCH, CLARIFIER, FLOCCULATION, FLOC_CALIBRATION];
const MOST_CALIBRATIONS = 200;

export async function simulationView({ kind, query, signal }) {
  const simulation = SIMULATIONS.find(({ id }) => id === kind);
  if (!simulation) throw new Problem({ status: 404, detail: "There is no such simulation." });
  const [plants, calibrations] = await Promise.all([getAll("plants"), knownCalibrations(query)]);
  const { route = `simulations/${kind}`, verb = "Run simulation" } = simulation;
  const waiting = blank(simulation.title, `${simulation.about} The form is ready to run.`);
  const bench = await jobBench(query, signal, simulation.show, waiting);
  const inputs = form({
    parts: simulation.parts({ plants, calibrations }),
    values: bench.values ?? (await startingValues(simulation, query)),
    verb,
    async submit(values) {
      bench.follow(await post(route, simulation.request(values)), values);
    },
  });
  inputs.node.classList.add("long");
  const panel = card(null, startChooser(simulation, plants, query, inputs), inputs.node);
  panel.addEventListener("input", bench.markOutdated);
  const sludge = { plant: query.plant, calibration: query.calibration };
  const entries = SIMULATIONS.map(({ id, title }) => [title, link(`simulate/${id}`, sludge)]);

  return [
    heading("h1", "Simulate", "Simulations are in metric units, whatever a plant’s own."),
    tabs("Simulations", entries, simulation.title),
    el("div.workbench", panel, bench.node),
  ];
}

/** The newest ones, and in any case the one that the URL names. */
async function knownCalibrations({ calibration }) {
  const { items } = await get("calibrations", { order: "newest", limit: MOST_CALIBRATIONS });
  if (!calibration || items.some(({ id }) => id === calibration)) return items;
  return [...items, await get(`calibrations/${encodeURIComponent(calibration)}`)];
}

async function startingValues({ examples, ofPlant }, { plant, calibration, example }) {
  if (ofPlant && (plant || calibration)) {
    return ofPlant(plant && (await get(plantPath(plant, "summary"))), calibration);
  }
  return (examples[example] ?? Object.values(examples)[0]).values;
}

function startChooser(simulation, plants, query, inputs) {
  const examples = Object.entries(simulation.examples).map(([id, { label }]) => [
    `example=${id}`,
    label,
  ]);
  const own = plants.map((plant) => [`plant=${plant.id}`, `Plant: ${nameOf(plant)}`]);
  const chooser = choice("start", "Start from", [...examples, ...(simulation.ofPlant ? own : [])]);
  const update = newestOnly((start) => startingValues(simulation, start), inputs.show);
  chooser.show({ start: query.plant ? `plant=${query.plant}` : `example=${query.example}` });
  chooser.input.addEventListener("change", () => {
    const start = Object.fromEntries(new URLSearchParams(chooser.input.value));
    remember({ example: null, plant: null, calibration: null, values: null, job: null, ...start });
    update(start).catch(explain);
  });
  return chooser.node;
}
