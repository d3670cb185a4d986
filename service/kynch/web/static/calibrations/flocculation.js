// A flocculation calibration: the fit over its data, and its two parameters.

import { fromZero, SECONDS } from "../plots/axes.js";
import { plot } from "../plots/plot.js";
import { line, look, points } from "../plots/series.js";
import { estimate } from "../shell/numbers.js";
import { cautions, tile, tiles } from "../shell/widgets.js";

export function showFlocCalibration({ parameters, standard_errors, tests, warnings }) {
  const fitted = (name) => estimate(parameters[name], standard_errors[name]);
  const series = tests.flatMap((test, n) => [
    line(`Test ${n + 1}, fitted`, test.times_s, test.fitted.d43_um, look(n)),
    points(`Test ${n + 1}, measured`, test.times_s, test.measured.d43_um, look(n)),
  ]);
  return [
    cautions(warnings),
    tiles(
      tile("Collision efficiency", fitted("collision_efficiency")),
      tile("Breakage coefficient", fitted("breakage_coefficient"), "per m·s"),
    ),
    plot({ title: "Fit over the data", x: SECONDS, y: fromZero("D[4,3] (µm)"), series }).node,
  ];
}
