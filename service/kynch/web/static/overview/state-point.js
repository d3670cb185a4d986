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
import { figure, largest, quantity } from "../shell/numbers.js";
import { remember } from "../shell/router.js";
import { inPlantTime } from "../shell/times.js";
import { badge, card, cautions, chapter } from "../shell/widgets.js";

const SUBTITLE =
  "The tank copes while the state point lies under the flux curve, and the underflow line " +
  "stays under it to the right. Flux theory gives an upper bound; real tanks take less.";

export async function statePoint(summary, query) {
  const { plant, reading } = summary;
  const chart = plot({
    title: "State point diagram",
    subject: nameOf(plant),
    x: CONCENTRATION,
    y: FLUX,
    size: "tall",
  });
  const verdicts = el("div.stack", { "aria-live": "polite" });
  const defaults = defaultsOf(summary);
  const asked = Object.keys(defaults)
    .filter((name) => query[name])
    .map((name) => [name, query[name]]);
  const values = { ...defaults, ...Object.fromEntries(asked) };

  async function judge(conditions) {
    fill(verdicts);
    const byModel = await forEachModel(({ id }) =>
      get(plantPath(plant.id, "capacity"), { model: id, ...conditions }),
    );
    const note = `An inflow of ${quantity(conditions.inflow_m3_h, "m³/h")}, at the latest SSVI of ${quantity(reading.ssvi_ml_g, "mL/g")}.`;
    chart.draw(seriesOf(byModel), { note, y: { range: [0, ceiling(byModel)] } });
    fill(verdicts, byModel.map(verdict), cautions(newWarnings(summary, byModel)));
    chart.node.hidden = false;
    const changed = ([name, value]) => [name, value === defaults[name] ? null : value];
    if (chart.node.isConnected)
      remember(Object.fromEntries(Object.entries(conditions).map(changed)));
  }

  const conditions = form({ parts: [fields()], values, verb: "Check this flow", submit: judge });
  chart.node.hidden = true;
  if (values.inflow_m3_h !== undefined && values.concentration_g_l) await conditions.attempt();
  return chapter(
    "Clarifier",
    SUBTITLE,
    el("div.workbench", card(null, conditions.node, verdicts), chart.node),
  );
}

/** Kynch is not told a plant's inflow, so it starts from the most that both models allow. */
function defaultsOf({ plant, capacities }) {
  const inflows = Object.values(capacities).map((capacity) => capacity.max_inflow_m3_h);
  return {
    inflow_m3_h: inflows.length ? Math.floor(Math.min(...inflows)) : undefined,
    concentration_g_l: capacities.renko?.concentration_g_l,
    underflow_m3_h: plant.clarifier.underflow_m3_h,
    area_m2: plant.clarifier.area_m2,
    derating: 1,
  };
}

function fields() {
  return section(
    null,
    number("inflow_m3_h", "Inflow", {
      unit: "m³/h",
      wide: true,
      hint: "Without the return flow. It starts at today’s lower capacity.",
    }),
    number("concentration_g_l", "MLSS", { unit: "g/L" }),
    number("underflow_m3_h", "Underflow", { unit: "m³/h" }),
    number("area_m2", "Area", { unit: "m²" }),
    number("derating", "Derating", { unit: "such as 0.8" }),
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

function verdict([model, capacity]) {
  const { overloaded, utilisation, min_underflow_m3_h: least } = capacity;
  const share = utilisation === null ? "" : `${figure(100 * utilisation)} % of `;
  const mend =
    least === null
      ? " No underflow would hold it."
      : ` It needs an underflow of ${quantity(least, "m³/h")}.`;
  const state = overloaded
    ? ["bad", "Overloaded"]
    : utilisation > 0.9
      ? ["caution", "Near the limit"]
      : ["good", "Within capacity"];
  return el(
    "div",
    el("div.heading", el("h3", model.name), badge(...state)),
    el(
      "p.muted",
      `${share}${quantity(capacity.max_inflow_m3_h, "m³/h")}, limited by ${capacity.limited_by}.`,
      overloaded && mend,
    ),
  );
}

function newWarnings({ plant, attention }, byModel) {
  return byModel
    .flatMap(([, capacity]) => capacity.warnings)
    .filter((warning) => !attention.some(({ detail }) => detail === warning))
    .map((warning) => inPlantTime(warning, plant.timezone));
}
