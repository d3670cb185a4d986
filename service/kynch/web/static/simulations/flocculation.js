import { choice, number, numbers } from "../forms/fields.js";
import { folded, section } from "../forms/groups.js";
import { DIAMETER, fromZero, SECONDS, VOLUME_SHARE } from "../plots/axes.js";
import { plot } from "../plots/plot.js";
import { line, look, someOf } from "../plots/series.js";
import { figure, largest, quantity } from "../shell/numbers.js";
import { cautions, tile, tiles } from "../shell/widgets.js";
import { withTimes } from "./duration.js";
import { provenance } from "./results.js";
import { measurementChooser, sizerFile } from "./sizer-file.js";

const STEPS = 40;
const DISTRIBUTIONS_SHOWN = 5;
const TRACE_PERCENT = 1e-6;
const METHODS = [
  ["moving_pivot", "Moving pivot"],
  ["fixed_pivot", "Fixed pivot"],
];
const SIZES = { d43_um: "D[4,3]", d10_um: "D10", d50_um: "D50", d90_um: "D90" };

export const FLOCCULATION = {
  id: "flocculation",
  title: "Flocculation",
  about: "Stirred flocs collide, join and break.",

  examples: {
    regrowth: {
      label: "Broken flocs regrow under gentle stirring",
      values: {
        shear_rate_per_s: 19.4,
        times_s: 2000,
        concentration_g_l: 3,
        collision_efficiency: 0.0065,
        breakage_coefficient: 201.5,
        floc_density_kg_m3: 1040,
        solids_density_kg_m3: 1700,
        initial: {
          edges_um: [2, 3, 4.5, 6.5, 10, 15, 22, 33, 50, 75, 110],
          volume_percent: [0.3, 1.7, 5.7, 16.8, 25.5, 24.3, 16.7, 7, 1.7, 0.3],
        },
      },
    },
  },

  parts: () => [
    section(
      "Stirring",
      number("shear_rate_per_s", "Shear rate G", { unit: "1/s" }),
      number("times_s", "Duration", { unit: "s" }),
    ),
    section(
      "Flocs",
      number("collision_efficiency", "Collision efficiency"),
      number("breakage_coefficient", "Breakage", { unit: "per m·s" }),
      ...densities(),
      number("concentration_g_l", "MLSS", { unit: "g/L" }),
    ),
    initialSizes(),
    solver(),
  ],

  request: (values) => withTimes(values, "times_s", STEPS),

  show(result) {
    const change = (label, values, unit) =>
      tile(label, figure(values.at(-1)), unit, `From ${quantity(values[0], unit)}`);
    const perMicrolitre = result.total_number_per_m3.map((count) => count / 1e9);
    const sizeOf = ([key, name], n) => line(name, result.times_s, result[key], look(n));
    return [
      cautions(result.warnings),
      tiles(
        change("Mean size D[4,3]", result.d43_um, "µm"),
        change("Median size", result.d50_um, "µm"),
        change("Flocs", perMicrolitre, "per µL"),
      ),
      distributionPlot(result),
      plot({
        title: "Floc size over time",
        x: SECONDS,
        y: fromZero(DIAMETER.title),
        series: Object.entries(SIZES).map(sizeOf),
      }).node,
      provenance(result),
    ];
  },
};

export function densities() {
  return [
    number("floc_density_kg_m3", "Floc density", { unit: "kg/m³" }),
    number("solids_density_kg_m3", "Solids density", { unit: "kg/m³" }),
  ];
}

export function solver() {
  return folded(
    "Solver",
    choice("method", "Method", METHODS),
    number("grid.volume_ratio", "Volume ratio", { optional: true }),
    number("grid.smallest_um", "Smallest class", { unit: "µm", optional: true }),
    number("grid.largest_um", "Largest class", { unit: "µm", optional: true }),
  );
}

function distributionPlot({ times_s, distributions: { diameter_um, volume_percent } }) {
  // The grid reaches far beyond the flocs, and its empty classes would take half the plot.
  const lastFilled = (shares) => shares.findLastIndex((share) => share > TRACE_PERCENT);
  const filled = (values) => values.slice(0, largest(volume_percent.map(lastFilled)) + 2);
  const seriesAt = (at, n) =>
    line(quantity(times_s[at], "s"), filled(diameter_um[at]), filled(volume_percent[at]), look(n));
  return plot({
    title: "Size distributions",
    x: DIAMETER,
    y: VOLUME_SHARE,
    series: someOf(times_s, DISTRIBUTIONS_SHOWN, 2).map(seriesAt),
  }).node;
}

function initialSizes() {
  const fields = [
    numbers("initial.edges_um", "Class edges", { unit: "µm" }),
    numbers("initial.volume_percent", "Volume in each class", { unit: "%" }),
  ];
  const take = (initial) => fields.forEach((field) => field.show({ initial }));
  const file = sizerFile("Such as a Mastersizer export", ({ measurements }, name) =>
    measurementChooser(measurements, name, take),
  );
  return section("Sizes at the start", ...fields, file);
}
