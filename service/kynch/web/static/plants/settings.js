// Creating a plant, and editing its settings.

import { number, text } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { aside, folded, section } from "../forms/groups.js";
import { getAll, plantPath, Problem, put } from "../shell/api.js";
import { el } from "../shell/dom.js";
import { go, link } from "../shell/router.js";
import { BROWSER_ZONE } from "../shell/times.js";
import { announce, card, heading, linkButton } from "../shell/widgets.js";
import { plantLink, plantView } from "./frame.js";

const PLANT_ID = /^[A-Za-z0-9][\w.-]{0,63}$/;
const DEFAULTS = {
  timezone: BROWSER_ZONE,
  refit: { cron: "0 4 * * *", window_days: 90, pairing_hours: 24 },
  dsvi_factor: 0.67,
};

export function newPlantView() {
  const id = text("id", "Id", {
    hint: "Used in URLs, such as north-1. It cannot be changed.",
    parse: checkId,
  });
  const creation = form({
    parts: [
      section(null, id, ...naming()),
      clarifier(),
      folded("Refits and other indices", ...refits(), ...indices()),
    ],
    values: DEFAULTS,
    verb: "Create plant",
    submit: create,
    actions: [linkButton("Cancel", link(""))],
  });
  const subtitle = "A plant is one sludge. A works with separate lines needs one for each.";
  return [heading("h1", "New plant", subtitle), el("div.narrow", card(null, creation.node))];
}

export const settingsView = plantView("Settings", ({ plant }) => {
  const parts = [
    section(null, ...naming()),
    clarifier(),
    section("Refits", ...refits()),
    section("Other indices", ...indices()),
  ];
  const submit = (settings) => store(plant.id, settings, "The settings are saved.");
  return el(
    "div.narrow",
    card(null, form({ parts, values: plant, verb: "Save settings", submit }).node),
  );
});

async function create({ id, ...settings }) {
  // The route that creates a plant would also overwrite one.
  if ((await getAll("plants")).some((plant) => plant.id === id)) {
    throw new Problem({ errors: [{ pointer: "/id", detail: "A plant already has this id." }] });
  }
  await store(id, settings, "The plant is created.");
}

async function store(id, settings, message) {
  go(plantLink(await put(plantPath(id), settings)));
  announce(message);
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

function clarifier() {
  return section(
    "Clarifier",
    number("clarifier.area_m2", "Surface area", { unit: "m²", optional: true }),
    number("clarifier.underflow_m3_h", "Underflow", { unit: "m³/h", optional: true }),
    aside(el("p.muted", "Capacity needs both. With several tanks, give their totals.")),
  );
}

function refits() {
  return [
    text("refit.cron", "Schedule", {
      wide: true,
      hint: "A cron expression. 0 4 * * * is daily at 04:00.",
    }),
    number("refit.window_days", "Window", {
      unit: "days",
      hint: "Counted back from the newest test.",
    }),
    number("refit.pairing_hours", "Pairing", {
      unit: "hours",
      hint: "How far from a test its SSVI reading may lie.",
    }),
  ];
}

function indices() {
  return [
    number("dsvi_factor", "SSVI per diluted SVI"),
    number("svi_factor", "SSVI per plain SVI", { optional: true }),
  ];
}
