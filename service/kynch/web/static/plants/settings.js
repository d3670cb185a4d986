// Creating a plant, editing its settings, and deleting it.

import { choice, measure, number, text } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { aside, folded, section } from "../forms/groups.js";
import { get, plantPath, Problem, put, remove } from "../shell/api.js";
import { ask } from "../shell/dialog.js";
import { el, fill } from "../shell/dom.js";
import { go, link } from "../shell/router.js";
import { explained } from "../shell/terms.js";
import { BROWSER_ZONE } from "../shell/times.js";
import { unitsOf } from "../shell/units.js";
import { announce, button, card, cautions, heading, linkButton } from "../shell/widgets.js";
import { plantLink, plantView } from "./frame.js";
import { cronOf, scheduleFields, scheduleOf } from "./schedule.js";
import { tankFields, withClarifier, withTanks } from "./tanks.js";
import { inPlantWords } from "./words.js";

const PLANT_ID = /^[A-Za-z0-9][\w.-]{0,63}$/;
const SYSTEMS = [
  ["si", "Metric: m³/h, m, g/L"],
  ["us", "US: MGD, ft, mg/L"],
];

export function newPlantView() {
  const partsOf = (units) => [
    section(
      null,
      text("id", "Id", {
        hint: "Used in URLs, such as north-1. It cannot be changed.",
        parse: checkId,
      }),
      ...naming(),
    ),
    clarifiers(units),
    section("Flows", ...flows(units)),
  ];
  const values = { timezone: BROWSER_ZONE, units: "si", tanks: [{ id: "1", in_service: true }] };
  const actions = [linkButton("Cancel", link(""))];
  const creation = inChosenUnits(partsOf, values, {
    verb: "Create plant",
    submit: create,
    actions,
  });
  const subtitle = "A plant is one sludge. A works with separate lines needs one for each.";
  return [heading("h1", "New plant", subtitle), el("div.narrow", card(null, creation))];
}

export const settingsView = plantView("Settings", ({ plant }) => {
  const partsOf = (units) => [
    section(null, ...naming()),
    clarifiers(units),
    section("Flows", ...flows(units), ...storms(units)),
    folded("Safety margin and stale inputs", ...margins()),
    folded("Refits and other indices", ...refits()),
  ];
  const { cron, ...pairing } = plant.refit;
  const values = { ...withTanks(plant), refit: { ...pairing, ...scheduleOf(cron) } };

  function submit({ refit: { window_days, pairing_hours, ...schedule }, ...rest }) {
    const settings = { ...rest, refit: { window_days, pairing_hours, cron: cronOf(schedule) } };
    const wasShort = plant.clarifier && !plant.tanks.length;
    return store(
      plant.id,
      wasShort ? withClarifier(settings) : settings,
      [],
      "The settings are saved.",
    );
  }

  const editor = inChosenUnits(partsOf, values, { verb: "Save settings", submit });
  return el(
    "div.narrow.stack",
    cautions(plant.warnings.map((warning) => inPlantWords(warning, plant))),
    card(null, editor),
    deletion(plant),
  );
});

/** A form that is made again, with what was typed, when the other units are chosen. */
function inChosenUnits(partsOf, values, options) {
  const holder = el("div");

  function draw(current) {
    const system = choice("units", "Units", SYSTEMS, {
      wide: true,
      hint: "For pages and reports.",
    });
    const parts = [section(null, system), ...partsOf(unitsOf(current))];
    const made = form({ parts, values: current, ...options });
    system.input.addEventListener("change", () => draw(made.peek()).focus());
    fill(holder, made.node);
    return system.input;
  }

  draw(values);
  return holder;
}

async function create({ id, tanks = [], ...settings }) {
  // The route that creates a plant would also overwrite one.
  const taken = await get(plantPath(id)).catch((problem) => {
    if (problem.status !== 404) throw problem;
  });
  if (taken)
    throw new Problem({ errors: [{ pointer: "/id", detail: "A plant already has this id." }] });
  await store(id, { ...settings, tanks }, ["upload"], "The plant is created.");
}

/** Settings that look like a mistake are stored, and shown again under their warnings. */
async function store(id, settings, nextPage, message) {
  const plant = await put(plantPath(id), settings);
  const isDoubtful = plant.warnings.length > 0;
  go(plantLink(plant, ...(isDoubtful ? ["settings"] : nextPage)));
  announce(isDoubtful ? `${message} Check the warnings.` : message);
}

function deletion(plant) {
  async function confirm() {
    const id = text("confirm", `Type ${plant.id} to confirm`);
    const consequence = "Its measurements, tests, fits and forecasts go with it, for good.";
    if (!(await ask("Delete this plant?", "Delete it", [el("p", consequence), id.node]))) return;
    await remove(plantPath(plant.id), { confirm: id.input.value.trim() || "?" });
    go(link(""));
    announce("The plant is deleted.");
  }
  return el("div.actions", button("Delete this plant…", confirm));
}

function checkId(typed) {
  if (PLANT_ID.test(typed)) return typed;
  throw new RangeError(
    "Use up to 64 letters, digits, dots and dashes, starting with a letter or digit.",
  );
}

function naming() {
  const suggestions = ["UTC", ...Intl.supportedValuesOf("timeZone")];
  return [
    text("name", "Name", { optional: true }),
    text("timezone", "Time zone", { suggestions, hint: "Times with no offset are read in it." }),
  ];
}

function clarifiers(units) {
  const advice = "Each needs its surface area or its diameter. The rest can wait.";
  return section("Secondary clarifiers", aside(el("p.muted", advice)), tankFields(units));
}

function flows({ flow }) {
  return [
    measure("underflow_m3_h", "Usual return flow", flow, {
      optional: "if it is not measured",
      hint: `${explained("underflow_m3_h")} Of all tanks together.`,
    }),
    number("inflow_share", "Share of the measured inflow", {
      optional: "1",
      hint: "Less than 1 for one line of a larger works: 0.25 for one of four.",
    }),
  ];
}

function storms({ flow, volume }) {
  return [
    measure("max_underflow_m3_h", "Largest return flow", flow, {
      optional: true,
      hint: "What the pumps can deliver. Advice stays within it.",
    }),
    measure("aeration_volume_m3", "Aeration volume", volume, {
      optional: true,
      hint: "Lets a forecast follow the MLSS through a storm.",
    }),
  ];
}

function margins() {
  const age = (name, label) =>
    number(`stale_after.${name}_hours`, `${label} is stale after`, {
      unit: "hours",
      optional: "the usual",
    });
  return [
    number("derating", "Derating", {
      hint: "The part of the limiting flux that the safe inflow counts on.",
    }),
    age("index", "The index"),
    age("mlss", "The MLSS"),
    age("flow", "A flow"),
  ];
}

function refits() {
  return [
    scheduleFields(),
    aside(),
    number("refit.window_days", "Window", {
      unit: "days",
      hint: "For Renko’s two models, counted back from the newest test.",
    }),
    number("refit.pairing_hours", "Pairing", {
      unit: "hours",
      hint: "How far from a test its index may lie.",
    }),
    number("dsvi_factor", "SSVI per diluted SVI", { hint: explained("ssvi_ml_g") }),
    number("svi_factor", "SSVI per plain SVI", { optional: true }),
  ];
}
