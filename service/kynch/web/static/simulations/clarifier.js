import { choice, number } from "../forms/fields.js";
import { folded, section, variant } from "../forms/groups.js";
import { sheet } from "../forms/sheet.js";
import { BLANKET_HEIGHT, fromZero } from "../plots/axes.js";
import { plot } from "../plots/plot.js";
import { line, look } from "../plots/series.js";
import { el } from "../shell/dom.js";
import { figure, largest, quantity, rounded } from "../shell/numbers.js";
import { cautions, notice, tile, tiles } from "../shell/widgets.js";
import { CLASSES, EXAMPLES } from "./clarifier-examples.js";
import { withTimes } from "./duration.js";
import { profilePlots, provenance } from "./results.js";
import { sludgeOf, sludgeSection } from "./sludge.js";

const STEPS = 192;
const HOURS = { title: "Time (h)" };
const FEED_COLUMNS = {
  time_h: "From (h)",
  flow_m3_h: "Flow (m³/h)",
  underflow_m3_h: "Return flow (m³/h)",
  concentration_g_l: "MLSS (g/L)",
};
const FEED_HINT = "Each row holds until the next. The flow includes the return flow.";
const CLEAR_EFFLUENT =
  "In this run every particle settles, which no real sludge does. For the solids that escape, " +
  "use Takács’s law or several particle classes.";
const STARTS = [
  ["steady", "Steady"],
  ["empty", "Empty"],
];

export const CLARIFIER = {
  id: "clarifier",
  title: "Clarifier",
  about: "A settling tank under a feed that changes, as in a storm.",
  examples: EXAMPLES,

  /** The plant's own tank, whose inflow rises from half its capacity to the whole for six hours. */
  ofPlant(summary, calibrationId) {
    const { tank, feed, times_h } = EXAMPLES.storm.values;
    const values = {
      tank,
      feed,
      times_h,
      ...sludgeOf(summary, calibrationId, "modified_vesilind"),
    };
    const capacity = summary?.capacities.modified_vesilind;
    if (!capacity) return values;
    const { area_m2, underflow_m3_h, concentration_g_l, max_inflow_m3_h } = capacity;
    const shares = [0.5, 1, 0.5];
    const ownFeed = {
      time_h: feed.time_h,
      flow_m3_h: shares.map((share) => rounded(underflow_m3_h + share * max_inflow_m3_h)),
      underflow_m3_h: shares.map(() => underflow_m3_h),
      concentration_g_l: shares.map(() => concentration_g_l),
    };
    return { ...values, tank: { ...tank, area_m2 }, feed: ownFeed };
  },

  parts: (known) => [
    section(
      "Tank",
      number("tank.area_m2", "Area", { unit: "m²" }),
      number("tank.depth_m", "Depth", { unit: "m" }),
      number("tank.feed_depth_m", "Feed depth", { unit: "m" }),
      choice("initial", "State at the start", STARTS),
      model(),
      number("aeration_volume_m3", "Aeration volume", {
        unit: "m³",
        optional: true,
        wide: true,
        hint: "With it the sludge circulates, and only the feed’s first MLSS is read.",
      }),
    ),
    section(
      "Operation",
      sheet("feed", "Feed", FEED_COLUMNS, { hint: FEED_HINT }),
      number("times_h", "Run until", { unit: "h" }),
    ),
    sludgeSection(known),
    folded(
      "Solver",
      number("layers", "Layers", { optional: true }),
      number("blanket_threshold_g_l", "Blanket threshold", { unit: "g/L", optional: true }),
    ),
  ],

  request: (values) => withTimes(values, "times_h", STEPS, values.feed.time_h[0]),

  show(result) {
    const { times_h, underflow_g_l, blanket_height_m } = result;
    const effluent = inMilligrams(result.effluent_g_l);
    const overTime = (title, y, values, note) =>
      plot({ title, note, x: HOURS, y, series: [line(title, times_h, values)], size: "low" }).node;
    const depth = result.profiles && result.profiles.depth_m[0] + result.profiles.depth_m.at(-1);
    const toSurface = { ...BLANKET_HEIGHT, ...(depth && { range: [0, 1.02 * depth] }) };
    const surface = depth && `The surface is at ${quantity(depth, "m")}.`;
    const peak = (label, values, unit) =>
      tile(label, figure(largest(values)), unit, `${quantity(values.at(-1), unit)} at the end`);
    return [
      cautions(result.warnings),
      tiles(
        peak("Highest blanket", blanket_height_m, "m"),
        peak("Peak effluent solids", effluent, "mg/L"),
        peak("Peak return sludge solids", underflow_g_l, "g/L"),
      ),
      largest(effluent) === 0 && notice("info", CLEAR_EFFLUENT),
      overTime("Blanket", toSurface, blanket_height_m, surface),
      el(
        "div.pair",
        overTime("Effluent", fromZero("Solids (mg/L)"), effluent),
        overTime("Return sludge", fromZero("Solids (g/L)"), underflow_g_l),
      ),
      result.mlss_g_l && overTime("MLSS", fromZero("MLSS (g/L)"), result.mlss_g_l),
      result.classes.length > 0 && classPlot(result),
      profilePlots(result.profiles, times_h, "h"),
      provenance(result),
    ];
  },
};

function model() {
  const columns = { v0_m_h: "Velocity (m/h)", feed_fraction: "Share of the feed" };
  return variant("model", "Model", {
    burger_diehl: { label: "Bürger–Diehl" },
    takacs: { label: "Takács layers" },
    multiclass: {
      label: "Several particle classes",
      parts: [
        sheet("classes", "Classes", columns, { records: true, hint: "The shares sum to 1." }),
        number("transition_g_l", "Hindered above", { unit: "g/L" }),
      ],
      example: CLASSES,
    },
  });
}

function classPlot({ times_h, classes }) {
  const seriesOf = (each, n) =>
    line(quantity(each.v0_m_h, "m/h"), times_h, inMilligrams(each.effluent_g_l), look(n));
  const title = "Effluent by particle class";
  return plot({ title, x: HOURS, y: fromZero("Solids (mg/L)"), series: classes.map(seriesOf) })
    .node;
}

/** To a microgram a litre, since rounding leaves traces such as 1e-40 g/L in clear water. */
function inMilligrams(grams) {
  return grams.map((value) => Math.round(1e6 * value) / 1e3);
}
