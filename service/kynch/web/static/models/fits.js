// The fitted parameters, how far a fit lies from its tests, and how a parameter has moved.

import { choice } from "../forms/fields.js";
import { nameOf } from "../plants/frame.js";
import { ALL_MODELS, INDEXED } from "../plants/models.js";
import { percent } from "../plants/words.js";
import { fromZero, plantTime, residual } from "../plots/axes.js";
import { plot } from "../plots/plot.js";
import { INK, points } from "../plots/series.js";
import { get, newestOnly, plantPath } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { estimate, figure } from "../shell/numbers.js";
import { remember } from "../shell/router.js";
import { minuteOf } from "../shell/times.js";
import { unitsOf } from "../shell/units.js";
import { badge, card, chapter, explain, facts, heading } from "../shell/widgets.js";

const MOST_FITS = 500;

const modelsOf = (fit) => ALL_MODELS.filter(({ id }) => id in fit.models);
const testsOf = (fit, model) => (model === INDEXED ? fit.indexed_tests : fit.used);

export async function fitHistory(plant, current, query) {
  const fits = await loadFits(plant);
  const { solids, velocity } = unitsOf(plant);
  const details = el("div.columns");
  const residuals = plot({
    title: "Residuals",
    subject: nameOf(plant),
    x: fromZero(solids.titled("Concentration")),
    y: residual(velocity.titled("Measured − modelled")),
  });

  const load = (id) => (id === current.id ? current : get(plantPath(plant.id, "fits", id)));
  const update = newestOnly(load, (fit) => {
    fill(
      details,
      modelsOf(fit).map((model) => modelCard(plant, fit, model)),
    );
    const note =
      "A good model scatters evenly about zero. Indexed Vesilind is set against what it " +
      "predicted before it saw each test.";
    residuals.draw(residualSeries(fit, plant), { note });
  });

  const labelOf = (fit) =>
    minuteOf(fit.created_at, plant.timezone) + (fit.id === current.id ? " (current)" : "");
  const chooser = choice(
    "fit",
    "Fit",
    fits.map((fit) => [fit.id, labelOf(fit)]),
  );
  chooser.show({ fit: query.fit ?? current.id });
  chooser.input.addEventListener("change", () => {
    remember({ fit: chooser.input.value });
    update(chooser.input.value).catch(explain);
  });
  await update(chooser.input.value);
  return chapter(
    "Fits",
    "V is in m/h, the concentration X in g/L and the index I in mL/g. Each ± is one standard error.",
    el("div.chooser", chooser.node),
    details,
    residuals.node,
    fits.length > 1 && parameterHistory(plant, fits.toReversed()),
  );
}

/** Newest first. A fit of the indexed model alone is listed only when it is asked for. */
async function loadFits(plant) {
  const pageOf = (model) =>
    get(plantPath(plant.id, "fits"), { model, order: "newest", limit: MOST_FITS });
  const pages = await Promise.all([pageOf(), pageOf(INDEXED.id)]);
  const byId = new Map(pages.flatMap(({ items }) => items.map((fit) => [fit.id, fit])));
  return [...byId.values()].sort((a, b) => Date.parse(b.created_at) - Date.parse(a.created_at));
}

function modelCard(plant, fit, model) {
  const { parameters, standard_errors, poorly_determined, rmse_m_h, tracking } =
    fit.models[model.id];
  const row = ([key, title]) => [
    title,
    [
      estimate(parameters[key], standard_errors[key]),
      poorly_determined.includes(key) && el("div", badge("caution", "Poorly determined")),
    ],
  ];
  return card(
    null,
    heading("h3", model.name, model.formula),
    facts([
      ...Object.entries(model.parameters).map(row),
      ["Tests used", figure(testsOf(fit, model).length)],
      ["RMSE", unitsOf(plant).velocity.written(rmse_m_h)],
      tracking && ["Tests in their band", percent(tracking.share_held)],
    ]),
  );
}

function residualSeries(fit, plant) {
  const { solids, velocity } = unitsOf(plant);
  const residualsOf = (model) => {
    const { outliers, residuals_m_h } = fit.models[model.id];
    return testsOf(fit, model).map((test, at) => ({
      x: solids.shown(test.concentration_g_l),
      y: velocity.shown(residuals_m_h[at]),
      text: minuteOf(test.tested_at, plant.timezone),
      isOutlier: outliers.includes(test.test_id),
    }));
  };
  const seriesOf = (name, some, look) => {
    const [x, y, text] = ["x", "y", "text"].map((part) => some.map((each) => each[part]));
    return points(name, x, y, { ...look, text });
  };
  const outliers = modelsOf(fit)
    .flatMap(residualsOf)
    .filter((each) => each.isOutlier);
  return [
    ...modelsOf(fit).map((model) =>
      seriesOf(model.name, residualsOf(model), { ...model.look, size: 6 }),
    ),
    seriesOf("Outlier", outliers, { colour: INK, symbol: "circle-open", size: 14 }),
  ];
}

function parameterHistory(plant, fits) {
  const options = ALL_MODELS.filter(({ id }) => fits.some((fit) => id in fit.models)).flatMap(
    (model) => Object.entries(model.parameters).map(([key, title]) => ({ model, key, title })),
  );
  const choices = options.map(({ model, title }, at) => [String(at), `${model.name} ${title}`]);
  const chooser = choice("parameter", "Parameter", choices);
  const holder = el("div");
  const draw = () => fill(holder, parameterPlot(plant, fits, options[chooser.input.value]));
  chooser.input.addEventListener("change", draw);
  return [el("div.chooser", chooser.node), draw()];
}

function parameterPlot(plant, allFits, { model, key, title }) {
  const fits = allFits.filter((fit) => model.id in fit.models);
  const limit = (sign) => (fit) => {
    const { parameters, standard_errors } = fit.models[model.id];
    return sign && standard_errors[key] === null
      ? null
      : parameters[key] + sign * standard_errors[key];
  };
  const [lower, values, upper] = [-1, 0, 1].map((sign) => fits.map(limit(sign)));
  const times = fits.map((fit) => fit.created_at);
  return plot({
    title: `${model.name} ${title.split(" ")[0]} over time`,
    note: "With one standard error either way.",
    subject: nameOf(plant),
    x: plantTime(plant),
    y: { title },
    size: "low",
    series: [points(title, times, values, { ...model.look, lower, upper, joined: true })],
  }).node;
}
