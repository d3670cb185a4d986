// The state point diagram: whether the clarifier can take a given inflow of today's sludge.

import { number } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { section } from "../forms/groups.js";
import { nameOf } from "../plants/frame.js";
import { forEachModel } from "../plants/models.js";
import { CONCENTRATION, FLUX } from "../plots/axes.js";
import { plot } from "../plots/plot.js";
import { GREY, INK, line, points } from "../plots/series.js";
import { get, plantPath } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { fixed, largest, quantity } from "../shell/numbers.js";
import { remember } from "../shell/router.js";
import { inPlantTime } from "../shell/times.js";
import { badge, card, cautions, chapter } from "../shell/widgets.js";

const NEAR_LIMIT = 0.9;
const SUBTITLE =
  "The tank copes while the state point lies under the flux curve, and the underflow line " +
  "stays under it to the right. Flux theory gives an upper bound; real tanks take less.";

export async function statePoint(summary, query) {
  const { plant, reading, capacities } = summary;
  const chart = plot({
    title: "State point diagram",
    subject: nameOf(plant),
    x: CONCENTRATION,
    y: FLUX,
    size: "tall",
  });
  const verdicts = el("div.stack", { "aria-live": "polite" });
  const defaults = {
    concentration_g_l: capacities.renko?.concentration_g_l,
    ...plant.clarifier,
    derating: 1,
    inflow_m3_h: undefined,
  };
  const values = Object.fromEntries(
    Object.entries(defaults).map(([name, value]) => [name, query[name] ?? value]),
  );

  async function judge(conditions) {
    fill(verdicts);
    chart.node.classList.add("outdated");
    const byModel = await assess(plant, conditions);
    const isAsked = "inflow_m3_h" in conditions;
    const inflow = quantity(byModel[0][1].inflow_m3_h, "m³/h");
    const note = `At ${isAsked ? "an inflow" : "the lower capacity"} of ${inflow}, and the latest SSVI of ${quantity(reading.ssvi_ml_g, "mL/g", 4)}.`;
    chart.draw(seriesOf(byModel), { note, y: { range: [0, ceiling(byModel)] } });
    chart.node.hidden = false;
    chart.node.classList.remove("outdated");
    fill(
      verdicts,
      byModel.map((each) => (isAsked ? verdict(each) : limit(each))),
      cautions(newWarnings(summary, byModel)),
    );
    const changed = ([name, usual]) => [name, conditions[name] === usual ? null : conditions[name]];
    if (chart.node.isConnected) remember(Object.fromEntries(Object.entries(defaults).map(changed)));
  }

  const conditions = form({ parts: [fields()], values, verb: "Check", submit: judge });
  chart.node.hidden = true;
  if (values.concentration_g_l) await conditions.attempt();
  return chapter(
    "Clarifier",
    SUBTITLE,
    el("div.workbench", card(null, conditions.node, verdicts), chart.node),
  );
}

/** Kynch does not know a plant's inflow. Without one, it draws the most that both models allow. */
async function assess(plant, conditions) {
  const byModel = await forEachModel(({ id }) =>
    get(plantPath(plant.id, "capacity"), { model: id, ...conditions }),
  );
  if ("inflow_m3_h" in conditions) return byModel;
  const inflow_m3_h = Math.min(...byModel.map(([, capacity]) => capacity.max_inflow_m3_h));
  return assess(plant, { ...conditions, inflow_m3_h });
}

function fields() {
  return section(
    null,
    number("inflow_m3_h", "Inflow", {
      unit: "m³/h",
      wide: true,
      optional: "to check, without the return flow",
    }),
    number("concentration_g_l", "MLSS", { unit: "g/L" }),
    number("underflow_m3_h", "Underflow", { unit: "m³/h" }),
    number("area_m2", "Area", { unit: "m²" }),
    number("derating", "Derating", { unit: "1 is none" }),
  );
}

function seriesOf(byModel) {
  const [[, { diagram, concentration_g_l, state_point_flux_kg_m2_h }]] = byModel;
  const across = diagram.concentration_g_l;
  return [
    ...byModel.map(([model, each]) =>
      line(model.name, across, each.diagram.settling_flux_kg_m2_h, model.look),
    ),
    line("Overflow", across, diagram.overflow_line_kg_m2_h, {
      colour: GREY,
      dash: "dot",
      width: 1.5,
    }),
    line("Underflow", across, diagram.underflow_line_kg_m2_h, {
      colour: INK,
      dash: "dashdot",
      width: 1.5,
    }),
    points("State point", [concentration_g_l], [state_point_flux_kg_m2_h], {
      colour: INK,
      symbol: "diamond",
      size: 12,
    }),
  ];
}

function ceiling(byModel) {
  const fluxes = ([, each]) => [each.applied_flux_kg_m2_h, ...each.diagram.settling_flux_kg_m2_h];
  return 1.08 * largest(byModel.flatMap(fluxes));
}

function limit([model, { max_inflow_m3_h, limited_by }], sign, ...advice) {
  const words = `Takes up to ${quantity(max_inflow_m3_h, "m³/h")}, limited by ${limited_by}.`;
  return el("div", el("div.heading", el("h3", model.name), sign), el("p.muted", words, advice));
}

function verdict([model, capacity]) {
  const { overloaded, utilisation, min_underflow_m3_h: least } = capacity;
  const share = utilisation === null ? "" : `, ${fixed(100 * utilisation, 0)} %`;
  if (!overloaded) {
    const [tone, words] =
      utilisation > NEAR_LIMIT ? ["caution", "Near the limit"] : ["good", "Within capacity"];
    return limit([model, capacity], badge(tone, words + share));
  }
  const mend =
    least === null
      ? " No underflow would hold this inflow."
      : ` This inflow needs an underflow of ${quantity(least, "m³/h")}.`;
  return limit([model, capacity], badge("bad", `Overloaded${share}`), mend);
}

function newWarnings({ plant, attention, capacity_notes }, byModel) {
  const said = [...attention.map(({ detail }) => detail), ...capacity_notes];
  return byModel
    .flatMap(([, capacity]) => capacity.warnings)
    .filter((warning) => !said.includes(warning) && !warning.includes("poorly determined"))
    .map((warning) => inPlantTime(warning, plant.timezone));
}
