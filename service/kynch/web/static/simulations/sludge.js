// The part of a form that says how the sludge settles.

import { choice, number } from "../forms/fields.js";
import { section, variant } from "../forms/groups.js";
import { sheet } from "../forms/sheet.js";
import { nameOf } from "../plants/frame.js";
import { MODELS } from "../plants/models.js";
import { BROWSER_ZONE, minuteOf } from "../shell/times.js";
import { COMPRESSION, exampleLaw, exampleOf, LAWS } from "./laws.js";

export function sludgeSection({ plants, calibrations }) {
  const laws = [hindered(plants), compression()];
  if (!calibrations.length) return section("Sludge", ...laws);
  const entryOf = ({ id, label, plant, created_at }) => {
    const zone = plants.find((each) => each.id === plant)?.timezone ?? BROWSER_ZONE;
    return [id, [label || plant, minuteOf(created_at, zone)].filter(Boolean).join(", ")];
  };
  const stored = choice("calibration_id", "Calibration", calibrations.map(entryOf), { wide: true });
  const caseOf = (request) => (request.calibration_id ? "stored" : "laws");
  return section(
    "Sludge",
    variant(caseOf, "Described by", {
      laws: { label: "Settling laws", parts: laws, example: { hindered: exampleLaw("vesilind") } },
      stored: { label: "A stored calibration", parts: [stored] },
    }),
  );
}

/** What the form holds for a plant's own sludge, or for a stored calibration. */
export function sludgeOf(summary, calibration_id, model) {
  if (calibration_id) return { calibration_id };
  const ssvi_ml_g = summary.reading ? undefined : exampleLaw(model).ssvi_ml_g;
  return { hindered: { law: "plant", plant: summary.plant.id, model, ssvi_ml_g } };
}

function fieldsOf(path, parameters) {
  const fieldOf = ([name, [label, unit]]) => number(`${path}.${name}`, label, { unit });
  return Object.entries(parameters).map(fieldOf);
}

function hindered(plants) {
  const cases = Object.entries(LAWS).map(([law, { label, parameters }]) => [
    law,
    { label, parts: fieldsOf("hindered", parameters), example: { hindered: exampleLaw(law) } },
  ]);
  const plantChoices = plants.map((plant) => [plant.id, nameOf(plant)]);
  const modelChoices = MODELS.map(({ id, name }) => [id, name]);
  const parts = [
    choice("hindered.plant", "Plant", plantChoices, { wide: true }),
    choice("hindered.model", "SSVI model", modelChoices),
    number("hindered.ssvi_ml_g", "SSVI", { unit: "mL/g", optional: "the latest" }),
  ];
  if (plants.length) cases.push(["plant", { label: "A plant’s current fit", parts }]);
  return variant("hindered.law", "Hindered settling", Object.fromEntries(cases));
}

function compression() {
  const critical = { kind: "constant", value_g_l: 8 };
  const caseOf = (request) => (request.compression ? "on" : "off");
  return variant(caseOf, "Compression", {
    off: { label: "None" },
    on: {
      label: "With an effective solids stress",
      parts: [...fieldsOf("compression", COMPRESSION), criticalConcentration()],
      example: { compression: { ...exampleOf(COMPRESSION), critical } },
    },
  });
}

function criticalConcentration() {
  const path = "compression.critical";
  const example = (critical) => ({ compression: { critical } });
  return variant(`${path}.kind`, "Critical concentration", {
    constant: {
      label: "Constant",
      parts: [number(`${path}.value_g_l`, "Value", { unit: "g/L" })],
      example: example({ value_g_l: 8 }),
    },
    relaxing: {
      label: "Relaxing from the initial concentration",
      parts: [
        number(`${path}.final_g_l`, "Final value", { unit: "g/L" }),
        number(`${path}.time_constant_min`, "Time constant", { unit: "min" }),
      ],
      example: example({ final_g_l: 8, time_constant_min: 30 }),
    },
    table: {
      label: "From a table",
      parts: [sheet(path, "Values", { time_min: "Time (min)", value_g_l: "Value (g/L)" })],
      example: example({ time_min: [0, 30, 120], value_g_l: [5, 7, 8] }),
    },
  });
}
