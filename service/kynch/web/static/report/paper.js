// What the report says: the answer, inputs, diagram, other methods, method, limits and sources.

import { diagramAxes, diagramOf, HOW_TO_READ } from "../assessment/diagram.js";
import { inputsOf, limitInWords, methodsTable, ORIGINS } from "../assessment/inputs.js";
import { noticesOf } from "../assessment/needs.js";
import { answerCard } from "../assessment/status.js";
import { nameOf } from "../plants/frame.js";
import { flowFigure, flowInWords, percent, solidsInWords } from "../plants/words.js";
import { picture } from "../plots/plot.js";
import { el } from "../shell/dom.js";
import { counted, fixed, NONE, quantity } from "../shell/numbers.js";
import { column, table, wordsColumn } from "../shell/table.js";
import { minuteOf, shownZone } from "../shell/times.js";
import { unitsOf } from "../shell/units.js";
import { bullets, cautions } from "../shell/widgets.js";
import { sourcesOf } from "./sources.js";

const MOST_TANKS = 8;
const MOST_WARNINGS = 4;
const LIMITS = [
  "Flux theory describes an ideal tank under a steady load. Currents, short-circuiting, scrapers " +
    "and rising sludge are outside it, and so is the storage that lets a tank ride out a short peak.",
  "The range covers what is not known of the sludge’s settling. It does not cover errors in the " +
    "present flows and MLSS, or in the tanks’ sizes.",
  "The answer is about the sludge blanket. It says nothing of fine solids in the effluent.",
];

const part = (title, ...content) => el("section", el("h3", title), content);

export async function paperOf(plant, assessment, isWhatIf) {
  const when = `${minuteOf(assessment.at, plant.timezone)} (${shownZone(plant.timezone)})`;
  const told = (severity) => noticesOf(assessment, severity).map(({ detail }) => detail);
  const diagram = await picture({
    description: `State-point diagram. ${limitInWords(plant, assessment)}`,
    axes: diagramAxes(plant),
    ...diagramOf(plant, assessment.diagram),
  });
  return el(
    "article.paper",
    el(
      "header",
      el("p.muted", `Secondary clarifier report${isWhatIf ? " on a what-if" : ""}`),
      el("h2", nameOf(plant)),
      el("p.muted", `Plant ${plant.id}, as of ${when}. Worked out by Kynch.`),
    ),
    answerCard(plant, assessment),
    cautions(firstFew(told("warning"))),
    part("Inputs", inputsTable(plant, assessment)),
    part("Tanks", tanksTable(plant, assessment)),
    el(
      "div.sides",
      part("State-point diagram", diagram, el("p.muted", HOW_TO_READ)),
      part(
        "Other methods",
        methodsTable(plant, assessment),
        el("p.muted", "Each is flux theory with another settling velocity, and no derating."),
      ),
    ),
    part(
      "Method",
      methodOf(plant, assessment).map((text) => el("p", text)),
    ),
    part("Limits", bullets([...told("info"), ...LIMITS])),
    part("Sources", el("div.muted", bullets(sourcesOf(assessment)))),
  );
}

function firstFew(warnings) {
  const rest = warnings.length - MOST_WARNINGS;
  if (rest <= 1) return warnings;
  return [...warnings.slice(0, MOST_WARNINGS), `The plant’s page has ${rest} more warnings.`];
}

function inputsTable(plant, assessment) {
  const originOf = ({ origin, measured_at }) =>
    measured_at ? el("time", minuteOf(measured_at, plant.timezone)) : ORIGINS[origin];
  const columns = [
    column("Input", ({ label }) => label),
    numeric("Value", ({ figure, unit }) => `${figure}\u00a0${unit.symbol}`),
    column("Measured", originOf),
    { ...column("What it is", ({ meaning }) => meaning), kind: ".muted.gloss" },
  ];
  return table(columns, inputsOf(plant, assessment));
}

/** Of very many tanks, the most loaded are listed, so that the report keeps to two pages. */
function tanksTable(plant, { tanks }) {
  const { area, flow, overflow, flux, length } = unitsOf(plant);
  const running = (cell) => (tank) => (tank.in_service ? cell(tank) : NONE);
  const columns = [
    wordsColumn(
      "Tank",
      ({ id, in_service }) => `Tank ${id}${in_service ? "" : ", out of service"}`,
    ),
    numeric(area.titled("Area"), (tank) => area.figure(tank.area_m2)),
    numeric(
      flow.titled("Inflow"),
      running((tank) => flowFigure(tank.inflow_m3_h, plant)),
    ),
    numeric(
      flow.titled("Capacity"),
      running((tank) => flowFigure(tank.capacity_m3_h, plant)),
    ),
    numeric(
      overflow.titled("Overflow rate"),
      running((tank) => overflow.figure(tank.surface_overflow_m_h, 2)),
    ),
    numeric(
      flux.titled("Solids loading"),
      running((tank) => flux.figure(tank.solids_loading_kg_m2_h, 2)),
    ),
    numeric(length.titled("Blanket"), (tank) =>
      fixed(length.shown(tank.blanket_height_m), length.decimals),
    ),
  ];
  if (tanks.length <= MOST_TANKS) return table(columns, tanks, { stacked: true });
  const loaded = tanks.toSorted((a, b) => b.utilisation - a.utilisation).slice(0, MOST_TANKS);
  const note = `The ${MOST_TANKS} most loaded of ${counted(tanks.length, "tank")}.`;
  return [table(columns, loaded, { stacked: true }), el("p.muted", note)];
}

function numeric(title, cell) {
  return { ...column(title, cell), kind: ".numeric" };
}

function methodOf(plant, assessment) {
  const { v0_m_h, n_l_g, n_tests, index, derating, max_mlss_g_l } = assessment;
  const { velocity } = unitsOf(plant);
  const basis = n_tests
    ? `published results, updated by ${counted(n_tests, "settling test")} of this sludge`
    : "published results alone";
  const follows = index ? `follow the ${index.toUpperCase()}, and ` : "";
  const share = `The line takes ${percent(plant.inflow_share)} of the measured inflow. `;
  return [
    `Sludge at a concentration X settles at V = V₀·exp(−n·X). V₀ and n ${follows}rest on ${basis}. ` +
      `Here V₀ is ${velocity.written(v0_m_h)} and n is ${quantity(n_l_g, "L/g")}. By flux theory, ` +
      "the capacity is the inflow at which the first tank is fed more solids than it can pass. " +
      limitInWords(plant, assessment),
    (plant.inflow_share < 1 ? share : "") +
      "The safe inflow is the smaller of two: the lower end of the capacity’s 95\u00a0% range, " +
      `${flowInWords(assessment.capacity_lower_m3_h, plant)}, and the capacity at ` +
      `${percent(derating)} of the limiting flux, ` +
      `${flowInWords(assessment.derated_capacity_m3_h, plant)}.` +
      (max_mlss_g_l
        ? ` These flows are safe up to an MLSS of ${solidsInWords(max_mlss_g_l, plant, Math.floor)}.`
        : ""),
  ];
}
