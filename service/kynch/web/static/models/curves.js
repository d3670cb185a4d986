// Velocity and flux by each model, over the tests that they were fitted to.

import { nameOf } from "../plants/frame.js";
import { ALL_MODELS, INDEXED } from "../plants/models.js";
import { inPlantWords } from "../plants/words.js";
import { fromZero } from "../plots/axes.js";
import { plot } from "../plots/plot.js";
import { GREY, INK, line, points } from "../plots/series.js";
import { get, newestOnly, plantPath } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { figure, largest, quantity, rounded } from "../shell/numbers.js";
import { remember } from "../shell/router.js";
import { slider } from "../shell/slider.js";
import { explained } from "../shell/terms.js";
import { minuteOf } from "../shell/times.js";
import { unitsOf } from "../shell/units.js";
import { bullets, card, chapter } from "../shell/widgets.js";

const SIMILAR_INDEX = 0.1;
const THIN_SLUDGE_G_L = 1;
const TYPICAL_INDEX = 100;
const PLOTS = [
  {
    title: "Settling velocity",
    axis: "Zone settling velocity",
    unit: "velocity",
    names: ["velocity_m_h", "velocity_lower_m_h", "velocity_upper_m_h"],
    measured: (test) => test.velocity_m_h,
    soars: true,
  },
  {
    title: "Settling flux",
    axis: "Solids flux",
    unit: "flux",
    names: ["flux_kg_m2_h", "flux_lower_kg_m2_h", "flux_upper_kg_m2_h"],
    measured: (test) => rounded(test.velocity_m_h * test.concentration_g_l, 12),
  },
];

export async function curves(plant, assessment, fit, query) {
  const units = unitsOf(plant);
  const tracking = fit?.models[INDEXED.id]?.tracking;
  const kind = assessment.index ?? tracking?.index ?? "ssvi";
  const [name, label] = [`${kind}_ml_g`, kind.toUpperCase()];
  const tests = testsOf(plant, fit, kind);
  const first =
    Number(query.ssvi) || (assessment.index_ml_g ?? tests.at(-1)?.index ?? TYPICAL_INDEX);
  // Renko's models take the stirred index, which a plain SVI gives only with the plant's factor.
  const hasIndex = tracking?.index !== null;
  const models = !hasIndex || (kind === "svi" && !plant.svi_factor) ? [INDEXED] : ALL_MODELS;
  const x = fromZero(units.solids.titled("Concentration"));
  const charts = PLOTS.map(({ title, axis, unit }) =>
    plot({ title, x, y: fromZero(units[unit].titled(axis)), subject: nameOf(plant), size: "tall" }),
  );
  const remarks = el("div.muted");
  const cautions = el("details", el("summary", "Cautions about these curves"), remarks);

  const curveOf = async (model, index) => [
    model,
    await get(plantPath(plant.id, "velocity-curve"), {
      model: model.id,
      [name]: hasIndex ? index : null,
    }),
  ];
  const load = (index) => Promise.all(models.map((model) => curveOf(model, index)));
  const update = newestOnly(load, (byModel, index) => {
    const basis = fit ? "with 95 % bands. Grey is beyond the tests" : "from published parameters";
    const at = hasIndex ? `At ${label} ${quantity(index, "mL/g", 4)}` : "By the tests alone";
    const note = `${at}, ${basis}.`;
    const tested = (tracking ?? fit)?.concentration_range_g_l.map(units.solids.shown);
    const thinnest = tested?.[0] ?? units.solids.shown(THIN_SLUDGE_G_L);
    PLOTS.forEach((shown, n) => {
      const series = [
        ...testSeries(plant, shown, tests, hasIndex && label, index),
        ...modelSeries(units, shown, byModel),
      ];
      const top = 1.08 * ceiling(series, shown.soars ? thinnest : 0);
      charts[n].draw(series, { note, ...extent(series, tested), y: { range: [0, top] } });
    });
    const doubted = byModel.filter(([, curve]) => curve.warnings.length > 0);
    const doubts = ([model, { warnings }]) =>
      `${model.name}: ${inPlantWords(warnings.join(" "), plant)}`;
    fill(remarks, bullets(doubted.map(doubts)));
    cautions.hidden = !doubted.length;
  });

  await update(first);
  const control = slider({
    label,
    unit: units.index,
    value: first,
    span: [30, 250],
    hint: explained(name),
    onChange: (index) => update(index).then(() => remarks.isConnected && remember({ ssvi: index })),
  });
  return chapter(
    "Settling curves",
    hasIndex && "Move the slider to see how a better or a worse sludge would settle.",
    hasIndex && card(null, control),
    el(
      "div.pair",
      charts.map(({ node }) => node),
    ),
    cautions,
  );
}

/** The fit's tests, each with its `index` as one of the `kind` that the plant measures. */
function testsOf(plant, fit, kind) {
  const factors = fit?.models[INDEXED.id]?.tracking.index_factors;
  if (factors) {
    return fit.indexed_tests.map((test) => ({
      ...test,
      index: test.index_ml_g / (factors[kind] ?? 1),
    }));
  }
  const factor = plant[`${kind}_factor`] ?? 1;
  return (fit?.used ?? []).map((test) => ({ ...test, index: test.ssvi_ml_g / factor }));
}

function modelSeries(units, { names, unit }, byModel) {
  return byModel.map(([model, curve]) => {
    const [values, lower, upper] = names.map((name) => curve[name]?.map(units[unit].shown));
    const across = curve.concentration_g_l.map(units.solids.shown);
    return line(model.name, across, values, {
      ...model.look,
      lower,
      upper,
      faint: model !== INDEXED,
    });
  });
}

/** A curve holds for one index, so only tests near that index should lie along it. */
function testSeries(plant, { measured, unit }, tests, label, index) {
  const units = unitsOf(plant);
  const isNear = (test) => Math.abs(test.index / index - 1) <= SIMILAR_INDEX;
  const noteOn = (test) =>
    (label ? `${label} ${figure(test.index)} mL/g, ` : "") +
    minuteOf(test.tested_at, plant.timezone);
  const seriesOf = (name, some, look) =>
    points(
      name,
      some.map((test) => units.solids.shown(test.concentration_g_l)),
      some.map((test) => units[unit].shown(measured(test))),
      { text: some.map(noteOn), ...look },
    );
  if (!label) return [seriesOf("Tests", tests, { colour: INK })];
  const others = tests.filter((test) => !isNear(test));
  return [
    seriesOf("Other tests", others, { colour: GREY, symbol: "circle-open", size: 6 }),
    seriesOf(`Tests, ${label} ±10 %`, tests.filter(isNear), { colour: INK }),
  ];
}

function extent(allSeries, tested) {
  const end = 1.02 * largest(allSeries.flatMap((series) => series.x));
  const shaded = tested && [
    [0, tested[0]],
    [tested[1], end],
  ];
  return { x: { range: [0, end] }, shaded: shaded ?? [] };
}

/** Vesilind's velocity soars in thin sludge, and would flatten the rest of the plot. */
function ceiling(allSeries, thinnest) {
  const tested = ({ x, y }) => y.filter((_, at) => (x[at + 1] ?? Infinity) >= thinnest);
  return largest(allSeries.flatMap(tested)) || 1;
}
