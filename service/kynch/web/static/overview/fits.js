// The fitted parameters over time, and how far a fit lies from its tests.

import { choice } from "../forms/fields.js";
import { nameOf } from "../plants/frame.js";
import { MODELS } from "../plants/models.js";
import { CONCENTRATION, plantTime, residual } from "../plots/axes.js";
import { plot } from "../plots/plot.js";
import { INK, points } from "../plots/series.js";
import { get, newestOnly, plantPath } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { estimate, figure, quantity } from "../shell/numbers.js";
import { remember } from "../shell/router.js";
import { minuteOf } from "../shell/times.js";
import { card, chapter, explain, facts } from "../shell/widgets.js";

const MOST_FITS = 500;
const RESIDUAL = residual("Measured − modelled (m/h)");

export async function fitHistory(plant, current, query) {
  const page = await get(plantPath(plant.id, "fits"), { order: "newest", limit: MOST_FITS });
  const fits = page.items;
  const details = el("div");
  const residuals = plot({
    title: "Residuals",
    subject: nameOf(plant),
    x: CONCENTRATION,
    y: RESIDUAL,
  });

  const load = (id) => (id === current.id ? current : get(plantPath(plant.id, "fits", id)));
  const update = newestOnly(load, (fit) => {
    fill(details, factsOf(fit));
    const note = `Of the fit of ${minuteOf(fit.created_at, plant.timezone)}. A good model scatters evenly about zero.`;
    residuals.draw(residualSeries(fit, plant), { note });
  });

  const labelOf = (fit) =>
    minuteOf(fit.created_at, plant.timezone) + (fit.id === current.id ? " (current)" : "");
  const chooser = choice(
    "fit",
    "Fit",
    fits.map((fit) => [fit.id, labelOf(fit)]),
  );
  chooser.show(query);
  chooser.input.addEventListener("change", () => {
    remember({ fit: chooser.input.value });
    update(chooser.input.value).catch(explain);
  });
  await update(chooser.input.value);
  return chapter(
    "Fits",
    page.next_cursor
      ? `The latest ${MOST_FITS} fits.`
      : "A new fit is made only when the tests have changed.",
    el("div.workbench", card(null, chooser.node, details), residuals.node),
    el(
      "div.pair",
      MODELS.flatMap((model) => parameterPlots(plant, model, fits)),
    ),
  );
}

function factsOf(fit) {
  const ofModel = ({ id, name, parameters }) => {
    const fitted = fit.models[id];
    const row = ([key, title]) => [
      `${name} ${title}`,
      estimate(fitted.parameters[key], fitted.standard_errors[key]),
    ];
    return [
      ...Object.entries(parameters).map(row),
      [`${name} RMSE`, quantity(fitted.rmse_m_h, "m/h")],
    ];
  };
  return facts([
    ["Tests used", `${figure(fit.n_used)} of ${figure(fit.n_used + fit.n_excluded)}`],
    ["SSVI (mL/g)", [...new Set(fit.ssvi_range_ml_g.map((ssvi) => figure(ssvi)))].join(" to ")],
    ...MODELS.flatMap(ofModel),
  ]);
}

function residualSeries(fit, plant) {
  const across = fit.used.map((test) => test.concentration_g_l);
  const text = fit.used.map(
    (test) => `SSVI ${figure(test.ssvi_ml_g)} mL/g, ${minuteOf(test.tested_at, plant.timezone)}`,
  );
  const outliers = MODELS.flatMap(({ id }) => {
    const { outliers: ids, residuals_m_h } = fit.models[id];
    return fit.used.flatMap((test, at) =>
      ids.includes(test.test_id) ? [[across[at], residuals_m_h[at], text[at]]] : [],
    );
  });
  const [x, y, notes] = [0, 1, 2].map((part) => outliers.map((outlier) => outlier[part]));
  return [
    ...MODELS.map(({ id, name, look }) =>
      points(name, across, fit.models[id].residuals_m_h, { ...look, size: 6, text }),
    ),
    points("Outlier", x, y, { colour: INK, symbol: "circle-open", size: 14, text: notes }),
  ];
}

function parameterPlots(plant, model, newestFirst) {
  const fits = newestFirst.toReversed();
  const times = fits.map((fit) => fit.created_at);
  return Object.entries(model.parameters).map(([key, title]) => {
    const limit = (sign) => (fit) => {
      const { parameters, standard_errors } = fit.models[model.id];
      return sign && standard_errors[key] === null
        ? null
        : parameters[key] + sign * standard_errors[key];
    };
    const [lower, values, upper] = [-1, 0, 1].map((sign) => fits.map(limit(sign)));
    return plot({
      title: `${model.name} ${title.split(" ")[0]} over time`,
      note: "With one standard error either way.",
      subject: nameOf(plant),
      x: plantTime(plant),
      y: { title },
      size: "low",
      series: [points(title, times, values, { ...model.look, lower, upper, joined: true })],
    }).node;
  });
}
