// Calibrating flocculation from a stirred test: the form, and the fit over its data.

import { choice, number } from "../forms/fields.js";
import { section } from "../forms/groups.js";
import { DIAMETER, fromZero, SECONDS, VOLUME_SHARE } from "../plots/axes.js";
import { plot } from "../plots/plot.js";
import { line, look, points, someOf } from "../plots/series.js";
import { estimate, quantity, rounded } from "../shell/numbers.js";
import { link } from "../shell/router.js";
import { column, numberColumn, table } from "../shell/table.js";
import { card, cautions, heading, linkButton, tile, tiles } from "../shell/widgets.js";
import { densities, solver } from "../simulations/flocculation.js";
import { sizesOverTime } from "./sizes.js";

const DISTRIBUTIONS_SHOWN = 4;
const VARIABLES = {
  weighted_numbers: "Weighted numbers",
  volume_percent: "Volume shares",
  d43: "D[4,3]",
  numbers: "Numbers",
};
const VARIABLE_HINT = "Numbers follow the small flocs, which leave with the effluent.";
const EXAMPLE = {
  source: "Computed, not measured",
  floc_density_kg_m3: 1040,
  solids_density_kg_m3: 1700,
  tests: [
    {
      shear_rate_per_s: 19.4,
      concentration_g_l: 3,
      times_s: [0, 300, 600, 1200, 2000],
      edges_um: [2, 3, 4.5, 6.5, 10, 15, 22, 33, 50, 75, 110, 165, 250],
      // Simulated with a collision efficiency of 0.0065 and a breakage coefficient of 201.5.
      volume_percent: [
        [0.31, 1.72, 5.72, 16.77, 25.49, 24.27, 16.74, 6.96, 1.72, 0.27, 0.03, 0],
        [0.24, 1.11, 3.03, 7.7, 12.93, 18.84, 26.01, 22.56, 7.13, 0.44, 0.01, 0],
        [0.19, 0.77, 1.86, 4.35, 7.48, 12.39, 21.82, 28.99, 18.83, 3.27, 0.06, 0],
        [0.12, 0.41, 0.84, 1.9, 3.62, 7.14, 15.28, 26.83, 29, 13.32, 1.54, 0.01],
        [0.07, 0.18, 0.36, 0.94, 2.32, 5.41, 12.82, 24.78, 31, 18.55, 3.52, 0.05],
      ],
    },
  ],
};

export const FLOC_CALIBRATION = {
  id: "floc-calibration",
  title: "Floc calibration",
  about: "Collision efficiency and breakage are fitted to the sizes of a stirred test.",
  route: "calibrations/flocculation",
  verb: "Calibrate",
  examples: { regrowth: { label: "Broken flocs regrow (computed sizes)", values: EXAMPLE } },

  parts: () => [
    section("Sizes over time", sizesOverTime("tests.0")),
    section(
      "Test",
      number("tests.0.shear_rate_per_s", "Shear rate G", { unit: "1/s" }),
      number("tests.0.concentration_g_l", "MLSS", { unit: "g/L" }),
      ...densities(),
      choice("fitting_variable", "Fit on", Object.entries(VARIABLES), {
        wide: true,
        hint: VARIABLE_HINT,
      }),
    ),
    solver(),
  ],

  request: (values) => ({ ...values, tests: [values.tests[0]], source: undefined }),

  /** `values` are those of the form, if the calibration came from it. */
  show(result, values) {
    const { parameters, standard_errors, tests, fits, warnings } = result;
    const fitted = (name) => estimate(parameters[name], standard_errors[name]);
    const nameOf = (what, n) => (tests.length > 1 ? `${what}, test ${n + 1}` : what);
    const series = tests.flatMap((test, n) => [
      points(nameOf("Data", n), test.times_s, test.measured.d43_um, look(n)),
      line(nameOf("Fit", n), test.times_s, test.fitted.d43_um, look(n)),
    ]);
    const basis = `Fitted on “${VARIABLES[result.fitting_variable]}”`;
    const simulate = values && linkButton("Simulate with it", simulationLink(result, values));
    return [
      cautions(warnings),
      heading("h2", "Parameters", `${basis}, ± one standard error.`, simulate),
      tiles(
        tile("Collision efficiency", fitted("collision_efficiency")),
        tile("Breakage coefficient", fitted("breakage_coefficient"), "per m·s"),
      ),
      plot({ title: "Fit over the data", x: SECONDS, y: fromZero("D[4,3] (µm)"), series }).node,
      distributionPlot(tests),
      Object.keys(fits).length > 1 && comparison(fits),
    ];
  },
};

function distributionPlot([{ times_s, edges_um, measured, fitted }, ...others]) {
  const middles = edges_um.slice(1).map((upper, at) => rounded(Math.sqrt(edges_um[at] * upper)));
  const seriesAt = (at, n) => {
    const [name, style] = [quantity(times_s[at], "s"), { ...look(n), group: n, dash: "solid" }];
    return [
      line(`${name}, fitted`, middles, fitted.volume_percent[at], { ...style, inLegend: false }),
      points(name, middles, measured.volume_percent[at], style),
    ];
  };
  return plot({
    title: `Size distributions${others.length ? " of test 1" : ""}`,
    note: "Points are the data, and lines the fit.",
    x: DIAMETER,
    y: VOLUME_SHARE,
    series: someOf(times_s, DISTRIBUTIONS_SHOWN).flatMap(seriesAt),
  }).node;
}

function comparison(fits) {
  const parameter = (title, name) => ({
    ...numberColumn(title),
    cell: ([, fit]) => estimate(fit.parameters[name], fit.standard_errors[name]),
  });
  const columns = [
    column("Fitted on", ([variable]) => VARIABLES[variable]),
    parameter("Collision efficiency", "collision_efficiency"),
    parameter("Breakage (per m·s)", "breakage_coefficient"),
  ];
  const advice = "A wide gap between them is the model’s lack of fit, which no error covers.";
  return card(
    null,
    heading("h3", "The fit on each variable", advice),
    table(columns, Object.entries(fits)),
  );
}

/** Parameters belong to the method and the grid that gave them, so those go along. */
function simulationLink({ parameters, method, grid }, { tests, ...sludge }) {
  const { times_s, edges_um, volume_percent, ...stirring } = tests[0];
  const values = {
    ...sludge,
    ...stirring,
    collision_efficiency: rounded(parameters.collision_efficiency),
    breakage_coefficient: rounded(parameters.breakage_coefficient),
    times_s: times_s.at(-1) - times_s[0],
    initial: { edges_um, volume_percent: volume_percent[0] },
    method,
    grid,
  };
  return link("simulate/flocculation", { values: JSON.stringify(values) });
}
