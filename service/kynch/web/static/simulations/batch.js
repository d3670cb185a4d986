import { choice, number } from "../forms/fields.js";
import { folded, section } from "../forms/groups.js";
import { BLANKET_HEIGHT, MINUTES } from "../plots/axes.js";
import { plot } from "../plots/plot.js";
import { line } from "../plots/series.js";
import { figure, largest, quantity } from "../shell/numbers.js";
import { cautions, tile, tiles } from "../shell/widgets.js";
import { withTimes } from "./duration.js";
import { COMPRESSION, exampleLaw, exampleOf } from "./laws.js";
import { profilePlots, provenance } from "./results.js";
import { sludgeOf, sludgeSection } from "./sludge.js";

const STEPS = 240;
// Most of the change comes early in a test, so most of the profiles shown do too.
const EARLY = 3;
const METHODS = [
  ["auto", "Automatic"],
  ["explicit", "De Clercq’s explicit"],
];
const COLUMN = { column_height_m: 1, concentration_g_l: 3.23, times_min: 120 };

export const BATCH = {
  id: "batch",
  title: "Batch settling",
  about: "A closed column is filled evenly and left to settle.",

  examples: {
    compression: {
      label: "Destelbergen sludge, De Clercq et al. (2008)",
      values: {
        ...COLUMN,
        hindered: exampleLaw("cole"),
        compression: { ...exampleOf(COMPRESSION), critical: { kind: "constant", value_g_l: 8 } },
      },
    },
    hindered: {
      label: "SSVI 100 mL/g, Renko (1998)",
      values: { ...COLUMN, hindered: exampleLaw("renko") },
    },
  },

  ofPlant: (summary, calibrationId) => ({
    ...COLUMN,
    concentration_g_l: summary?.reading?.mlss_g_l ?? COLUMN.concentration_g_l,
    ...sludgeOf(summary, calibrationId, "renko"),
  }),

  parts: (known) => [
    section(
      "Column",
      number("column_height_m", "Height", { unit: "m" }),
      number("concentration_g_l", "MLSS", { unit: "g/L" }),
      number("times_min", "Duration", { unit: "min" }),
    ),
    sludgeSection(known),
    folded(
      "Solver",
      choice("method", "Method", METHODS),
      number("layers", "Layers", { optional: true }),
    ),
  ],

  request: (values) => withTimes(values, "times_min", STEPS),

  show(result) {
    const { times_min, blanket_height_m, profiles, diagnostics } = result;
    const end = `After ${quantity(times_min.at(-1), "min")}`;
    const error = diagnostics.error_estimate_m;
    return [
      cautions(result.warnings),
      tiles(
        tile("Blanket height", figure(blanket_height_m.at(-1)), "m", end),
        tile("Thickest sludge", figure(largest(profiles.concentration_g_l.at(-1))), "g/L", end),
        error !== null &&
          tile("Numerical error", figure(1000 * error, 2), "mm", "Estimated, of the blanket"),
      ),
      plot({
        title: "Blanket curve",
        x: MINUTES,
        y: BLANKET_HEIGHT,
        series: [line("Blanket", times_min, blanket_height_m)],
      }).node,
      profilePlots(profiles, times_min, "min", EARLY),
      provenance(result),
    ];
  },
};
