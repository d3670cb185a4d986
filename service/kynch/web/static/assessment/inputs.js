// The inputs that an assessment rests on, and the methods to set beside it.

import { flowFigure, solidsInWords, threeDigits } from "../plants/words.js";
import { el } from "../shell/dom.js";
import { column, table } from "../shell/table.js";
import { explained } from "../shell/terms.js";
import { unitFor, unitsOf } from "../shell/units.js";

export const INPUT_LABELS = {
  inflow_m3_h: "Inflow",
  underflow_m3_h: "Return flow",
  mlss_g_l: "MLSS",
  ssvi_ml_g: "SSVI",
  dsvi_ml_g: "DSVI",
  svi_ml_g: "SVI",
  sv30_ml_l: "SV30",
  zone_velocity_m_h: "Last settling test",
};
export const ORIGINS = { setting: "From the settings", given: "Assumed" };
const METHODS = {
  renko: "Renko (1998)",
  modified_vesilind: "Modified Vesilind",
  ekama_marais: "Ekama and Marais (1986)",
  daigger: "Daigger (1995)",
  hartel_popel: "Härtel and Pöpel (1992)",
};

/** Each input with its `label`, its `figure` and `unit` as the plant shows them, and a `meaning`. */
export function inputsOf(plant, { inputs }) {
  function described(name) {
    const [input, unit] = [inputs[name], unitFor(plant, name)];
    const isFlow = unit === unitsOf(plant).flow;
    const figure = isFlow ? flowFigure(input.value, plant) : unit.figure(input.value);
    return { ...input, name, label: INPUT_LABELS[name], figure, unit, meaning: explained(name) };
  }
  return Object.keys(INPUT_LABELS)
    .filter((name) => name in inputs)
    .map(described);
}

export function methodsTable(plant, { capacity_m3_h, other_methods }) {
  const rows = [
    [el("strong", "Indexed Vesilind (used)"), el("strong", flowFigure(capacity_m3_h, plant))],
    ...Object.entries(other_methods).map(([id, capacity]) => [
      METHODS[id] ?? id,
      flowFigure(capacity, plant),
    ]),
  ];
  const capacity = column(unitsOf(plant).flow.titled("Capacity"), (row) => row[1]);
  return table([column("Method", (row) => row[0]), { ...capacity, kind: ".numeric" }], rows);
}

/** What sets the capacity, with the concentration at which it does. */
export function limitInWords(plant, assessment) {
  const { limited_by, limiting_tank, limiting_concentration_g_l, tanks } = assessment;
  if (!threeDigits(assessment.capacity_m3_h)) return "The tanks cannot pass any more solids.";
  const { flux } = unitsOf(plant);
  const failsAt = (tank) => Math.round(tank.capacity_m3_h / tank.flow_share);
  const areUnlike = new Set(tanks.filter((tank) => tank.in_service).map(failsAt)).size > 1;
  const which = areUnlike ? `Tank ${limiting_tank} fails first. ` : "";
  if (limited_by === "clarification") {
    return `${which}Clarification sets the limit: past it the water rises faster than sludge at the MLSS settles.`;
  }
  return (
    `${which}Thickening sets the limit: the layer at ${solidsInWords(limiting_concentration_g_l, plant)} ` +
    `passes no more than ${flux.written(assessment.limiting_flux_kg_m2_h)} down to the floor.`
  );
}
