// What if: the inputs and the tanks can be changed, and the answer and the diagram follow at once.

import { diagramAxes, diagramOf, HOW_TO_READ } from "../assessment/diagram.js";
import { INPUT_LABELS, inputsOf, limitInWords } from "../assessment/inputs.js";
import { loadAssessment, pastNotice } from "../assessment/load.js";
import { needsCard, warnings } from "../assessment/needs.js";
import { answerCard, statusBadge } from "../assessment/status.js";
import { nameOf, plantView } from "../plants/frame.js";
import { flowInWords, solidsInWords } from "../plants/words.js";
import { plot } from "../plots/plot.js";
import { newestOnly, plantPath } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { go, link, remember } from "../shell/router.js";
import { slider } from "../shell/slider.js";
import { fromNow } from "../shell/times.js";
import { unitFor } from "../shell/units.js";
import { button, card, explain, facts, linkButton } from "../shell/widgets.js";
import { asUrlQuery, changeable, whatIfsOf } from "./case.js";

export const whatIfView = plantView("What if", async ({ plant }, { query }) => {
  const { at } = query;
  const present = await loadAssessment(plant, { at });
  if (!present.tanks.length) return needsCard(plant, present, ["no_tanks"]);
  const inputs = changeable(present);
  // The service takes an inflow as the meter reads it, and the page shows the line's own.
  const metered = (name) => (name === "inflow_m3_h" ? plant.inflow_share : 1);
  const doubtful = inputs.filter(({ input }) => !input || input.stale);
  const assumed = Object.fromEntries(
    doubtful.map(({ name, usual }) => [name, usual / metered(name)]),
  );
  const asked = whatIfsOf(query);

  const [answer, limits] = [el("div.stack"), el("div.stack")];
  const brief = el("p.brief", { role: "status" });
  const report = linkButton("Report this case", "");
  const chart = plot({
    title: "State-point diagram",
    note: HOW_TO_READ,
    subject: nameOf(plant),
    ...diagramAxes(plant),
  });

  const load = () => loadAssessment(plant, { ...assumed, ...asked, at, diagram: true });
  const update = newestOnly(load, (tried) => {
    fill(answer, answerCard(plant, tried));
    fill(brief, statusBadge(tried), ` Safe inflow ${flowInWords(tried.safe_inflow_m3_h, plant)}`);
    fill(limits, warnings(plant, tried), tried.diagram && limitsCard(plant, tried));
    report.href = link(plantPath(plant.id, "report"), asUrlQuery({ ...assumed, ...asked, at }));
    chart.node.hidden = !tried.diagram;
    if (!tried.diagram) return;
    const { series, ...ranges } = diagramOf(plant, tried.diagram);
    chart.draw(series, ranges);
  });

  /** A refused value is taken back, and the answer is greyed, since it is not for what is typed. */
  async function change(changes) {
    const before = Object.fromEntries(Object.keys(changes).map((name) => [name, asked[name]]));
    Object.assign(asked, changes);
    try {
      await update();
      if (results.isConnected) remember(asUrlQuery(asked));
      results.classList.remove("lapsed");
    } catch (problem) {
      Object.assign(asked, before);
      results.classList.add("lapsed");
      throw problem;
    }
  }

  const sliderOf = (each) =>
    slider({
      label: INPUT_LABELS[each.name],
      unit: unitFor(plant, each.name),
      value: each.name in asked ? asked[each.name] * metered(each.name) : each.usual,
      span: spanOf(plant, each, present),
      hint: hintOf(plant, each.name, present),
      onChange: (value) => change({ [each.name]: value / metered(each.name) }),
    });

  await update();
  const results = el("div.stack", answer, chart.node, limits);
  const reset = button("Reset", () => go(link(plantPath(plant.id, "what-if"), { at })));
  const controls = card(
    null,
    brief,
    inputs.map(sliderOf),
    tankTicks(present.tanks, asked, change),
    el("div.actions", reset, report),
  );
  return [
    pastNotice(plant, at && present.at, "what-if"),
    el("div.workbench.trial", controls, results),
  ];
});

function spanOf(plant, { name, usual, typical }, { capacity_upper_m3_h }) {
  if (name === "inflow_m3_h") return [0, Math.max(2 * usual, 1.2 * capacity_upper_m3_h, typical)];
  if (name === "underflow_m3_h") return [0, plant.max_underflow_m3_h ?? 2.5 * (usual || typical)];
  return name === "mlss_g_l" ? [1, 8] : [40, 300];
}

function hintOf(plant, name, present) {
  const input = inputsOf(plant, present).find((each) => each.name === name);
  if (!input) return "Not measured, so it starts at a typical value.";
  const value = `${input.figure}\u00a0${input.unit.symbol}`;
  if (!input.measured_at) return `The settings give ${value}.`;
  return `Measured ${value}, ${fromNow(input.measured_at)}.`;
}

function tankTicks(tanks, asked, change) {
  const isTicked = ({ id, in_service }) =>
    in_service ? !asked.out_of_service?.includes(id) : !!asked.in_service?.includes(id);
  const boxes = tanks.map((tank) => el("input", { type: "checkbox", checked: isTicked(tank) }));
  const turned = (on) =>
    tanks
      .filter((tank, at) => boxes[at].checked === on && tank.in_service !== on)
      .map(({ id }) => id);
  const onchange = () =>
    change({ in_service: turned(true), out_of_service: turned(false) }).catch(explain);
  const labels = tanks.map(({ id }, at) => el("label", boxes[at], `Tank ${id}`));
  return el("fieldset", { onchange }, el("legend", "Tanks in service"), el("div.ticks", labels));
}

function limitsCard(plant, tried) {
  const isSafe = !tried.notices.some(({ code }) => code === "no_safe_underflow");
  const least = (flow) => (flow === null ? "None" : flowInWords(flow, plant, Math.ceil));
  return card(
    "Limits at this inflow",
    facts([
      ["Least return flow that is safe", least(isSafe ? tried.recommended_underflow_m3_h : null)],
      ["Least return flow that holds it", least(tried.min_underflow_m3_h)],
      ["Highest MLSS that is safe", solidsInWords(tried.max_mlss_g_l, plant, Math.floor)],
      ["MLSS that overloads", solidsInWords(tried.overload_mlss_g_l, plant, Math.floor)],
    ]),
    el("p.muted", limitInWords(plant, tried)),
  );
}
