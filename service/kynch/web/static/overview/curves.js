// Velocity and flux by both models, over the tests that they were fitted to.

import { nameOf } from "../plants/frame.js";
import { forEachModel, inSymbols } from "../plants/models.js";
import { CONCENTRATION, FLUX, VELOCITY } from "../plots/axes.js";
import { plot } from "../plots/plot.js";
import { GREY, INK, line, points } from "../plots/series.js";
import { get, newestOnly, plantPath } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { figure, largest, quantity, rounded } from "../shell/numbers.js";
import { remember } from "../shell/router.js";
import { minuteOf } from "../shell/times.js";
import { chapter, explain } from "../shell/widgets.js";
import { isPlausibleSsvi, ssviSlider } from "./slider.js";

const SIMILAR_SSVI = 0.1;
const THIN_SLUDGE_G_L = 1;
const PLOTS = [
  {
    title: "Settling velocity",
    y: VELOCITY,
    names: ["velocity_m_h", "velocity_lower_m_h", "velocity_upper_m_h"],
    measured: (test) => test.velocity_m_h,
    soars: true,
  },
  {
    title: "Settling flux",
    y: FLUX,
    names: ["flux_kg_m2_h", "flux_lower_kg_m2_h", "flux_upper_kg_m2_h"],
    measured: (test) => rounded(test.velocity_m_h * test.concentration_g_l, 12),
  },
];

export async function curves({ plant, reading }, fit, query) {
  const usual = reading?.ssvi_ml_g ?? fit.used.at(-1).ssvi_ml_g;
  const first = isPlausibleSsvi(Number(query.ssvi)) ? Number(query.ssvi) : usual;
  const charts = PLOTS.map(({ title, y }) =>
    plot({ title, y, x: CONCENTRATION, subject: nameOf(plant) }),
  );
  const remarks = el("div.stack");

  const load = (ssvi_ml_g) =>
    forEachModel(({ id }) =>
      get(plantPath(plant.id, "velocity-curve"), { model: id, ssvi_ml_g, fit_id: fit?.id }),
    );
  const update = newestOnly(load, (byModel, ssvi) => {
    const basis = fit ? "with 95 % bands. Grey is beyond the tests" : "from published parameters";
    const note = `At SSVI ${quantity(ssvi, "mL/g", 4)}, ${basis}.`;
    PLOTS.forEach((kind, at) => {
      const series = [...testSeries(kind, fit, ssvi, plant), ...modelSeries(kind, byModel)];
      charts[at].draw(series, {
        note,
        ...extent(series, fit),
        y: { range: [0, 1.08 * ceiling(kind, series, fit)] },
      });
    });
    const warnings = [...new Set(byModel.flatMap(([, curve]) => curve.warnings))];
    fill(remarks, warnings.length > 0 && el("p.muted", inSymbols(warnings.join(" "))));
  });

  function slide(ssvi) {
    remember({ ssvi: ssvi === usual ? null : ssvi });
    update(ssvi).catch(explain);
  }

  await update(first);
  const slider = ssviSlider({
    value: first,
    usual,
    usualLabel: reading ? "Latest reading" : "Latest test",
    onChange: slide,
  });
  const subtitle = "Move the slider to see how a better or a worse sludge would settle.";
  return chapter(
    "Settling curves",
    subtitle,
    slider,
    el(
      "div.pair",
      charts.map(({ node }) => node),
    ),
    remarks,
  );
}

function modelSeries({ names }, byModel) {
  return byModel.map(([model, curve]) => {
    const [values, lower, upper] = names.map((name) => curve[name]);
    return line(model.name, curve.concentration_g_l, values, { ...model.look, lower, upper });
  });
}

/** A curve holds for one SSVI, so only tests near that SSVI should lie along it. */
function testSeries({ measured }, fit, ssvi, plant) {
  const isNear = (test) => Math.abs(test.ssvi_ml_g / ssvi - 1) <= SIMILAR_SSVI;
  const seriesOf = (name, tests, look) => {
    const text = tests.map(
      (test) => `SSVI ${figure(test.ssvi_ml_g)} mL/g, ${minuteOf(test.tested_at, plant.timezone)}`,
    );
    return points(
      name,
      tests.map((test) => test.concentration_g_l),
      tests.map(measured),
      { text, ...look },
    );
  };
  const tests = fit?.used ?? [];
  return [
    seriesOf(
      "Other tests",
      tests.filter((test) => !isNear(test)),
      { colour: GREY, symbol: "circle-open", size: 6 },
    ),
    seriesOf("Tests, SSVI ±10 %", tests.filter(isNear), { colour: INK }),
  ];
}

function extent(allSeries, fit) {
  const end = 1.02 * largest(allSeries.flatMap((series) => series.x));
  const [thinnest, thickest] = fit?.concentration_range_g_l ?? [];
  return {
    x: { range: [0, end] },
    shaded: fit
      ? [
          [0, thinnest],
          [thickest, end],
        ]
      : [],
  };
}

/** The modified Vesilind velocity soars in thin sludge, and would flatten the rest of the plot. */
function ceiling({ soars }, allSeries, fit) {
  const thinnest = soars ? (fit?.concentration_range_g_l[0] ?? THIN_SLUDGE_G_L) : 0;
  const tested = ({ x, y }) => y.filter((_, at) => (x[at + 1] ?? Infinity) >= thinnest);
  return largest(allSeries.flatMap(tested)) || 1;
}
