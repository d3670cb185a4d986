// A batch calibration: the fit over its data, and its parameters.

import { legendOf } from "../measurements/blanket.js";
import { BLANKET_HEIGHT, MINUTES, residual } from "../plots/axes.js";
import { plot } from "../plots/plot.js";
import { line, look, points } from "../plots/series.js";
import { estimate, quantity, rounded } from "../shell/numbers.js";
import { link } from "../shell/router.js";
import { badge, card, cautions, facts, heading, linkButton } from "../shell/widgets.js";
import { COMPRESSION, LAWS } from "../simulations/laws.js";

const CRITICAL = {
  critical_g_l: ["Critical concentration", "g/L"],
  time_constant_min: ["Time constant", "min"],
};

export function showBatchCalibration(calibration) {
  const { tests, plant, id, hindered, rmse_m } = calibration;
  const simulate = linkButton(
    "Simulate with it",
    link("simulate/batch", { plant, calibration: id }),
  );
  const { nameOf, note } = legendOf(tests);
  const rmse = quantity(1000 * rmse_m, "mm", 2);
  const model = `${LAWS[hindered.law].label}’s law with compression, ± one standard error.`;
  return [
    cautions(calibration.warnings),
    plot({
      title: "Fit over the data",
      note: `Points are the data, and lines the fit. The RMSE is ${rmse}.${note}`,
      x: MINUTES,
      y: BLANKET_HEIGHT,
      size: "tall",
      series: tests.flatMap((test, n) => fitOverData(test, nameOf(test), n)),
    }).node,
    card(null, heading("h3", "Parameters", model, simulate), parameterFacts(calibration)),
    plot({
      title: "Residuals",
      x: MINUTES,
      y: residual("Measured − fitted (mm)"),
      series: tests.map((test, n) => residualsOf(test, nameOf(test), n)),
    }).node,
  ];
}

function fitOverData(test, title, n) {
  const style = { ...look(n), group: n, dash: "solid", width: 1.5 };
  return [
    line(`${title}, fitted`, test.time_min, test.fitted_height_m, { ...style, inLegend: false }),
    points(title, test.time_min, test.measured_height_m, {
      ...style,
      symbol: `${style.symbol}-open`,
    }),
  ];
}

function residualsOf(test, title, n) {
  const millimetres = test.residuals_m.map((metres) => rounded(1000 * metres));
  return points(title, test.time_min, millimetres, { ...look(n), size: 5 });
}

function parameterFacts({ hindered, tests, parameters, standard_errors, poorly_determined }) {
  const names = { ...LAWS[hindered.law].parameters, ...COMPRESSION, ...CRITICAL };
  tests.forEach((test, n) => {
    names[`beta_${n}_g_l`] = [`Stress β at ${quantity(test.concentration_g_l, "g/L")}`, "g/L"];
  });
  const row = ([name, value]) => {
    const [label, unit] = names[name] ?? [name, ""];
    const doubt = poorly_determined.includes(name) && [badge("caution", "Poorly determined"), " "];
    return [label, [doubt, `${estimate(value, standard_errors[name])} ${unit}`]];
  };
  return facts(Object.entries(parameters).map(row));
}
