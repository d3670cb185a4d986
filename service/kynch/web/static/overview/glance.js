// The figures at the top of a plant's page, and what needs attention.

import { plantLink } from "../plants/frame.js";
import { MODELS } from "../plants/models.js";
import { el } from "../shell/dom.js";
import { counted, figure, NONE, quantity } from "../shell/numbers.js";
import { fromNow, inPlantTime, time } from "../shell/times.js";
import { badge, bullets, notice, tile, tiles } from "../shell/widgets.js";

const NEEDS = {
  ssvi: "Needs an SSVI reading",
  clarifier: "Needs the clarifier’s size",
  mlss: "Needs a recent MLSS",
};
const OUTCOMES = {
  fitted: ["good", "New fit"],
  unchanged: ["good", "No new tests"],
  insufficient_data: ["caution", "Too few tests"],
  failed: ["bad", "Failed"],
};

export function glance(summary) {
  const capacities = MODELS.map((model) => capacityTile(summary, model));
  return tiles(ssviTile(summary), capacities, refitTile(summary));
}

export function attention({ plant, fit, reading, attention: concerns }) {
  if (!concerns.length) return fit && reading && notice("good", "Nothing needs attention.");
  const item = ({ about, detail }) => [
    inPlantTime(detail, plant.timezone),
    about === "tests" && [" ", el("a", { href: plantLink(plant, "tests") }, "See the tests")],
    about === "refit" && " Refit now to count them in.",
  ];
  return notice("caution", el("h2", "Needs attention"), bullets(concerns.map(item)));
}

function ssviTile({ plant, reading, stale }) {
  if (!reading) return tile("Latest SSVI", NONE, null, "No good reading yet");
  const age = fromNow(reading.measured_at);
  return tile(
    "Latest SSVI",
    figure(reading.ssvi_ml_g),
    "mL/g",
    stale ? badge("caution", `Stale: ${age}`) : `Measured ${age}`,
    time(reading.measured_at, plant.timezone),
  );
}

function capacityTile({ capacities, capacity_needs }, { id, name }) {
  const [label, capacity] = [`Capacity, ${name}`, capacities[id]];
  if (!capacity) return tile(label, NONE, null, NEEDS[capacity_needs]);
  const range = [capacity.max_inflow_lower_m3_h, capacity.max_inflow_upper_m3_h];
  return tile(
    label,
    figure(capacity.max_inflow_m3_h),
    "m³/h inflow",
    capacity.fit_id
      ? `95 % range ${range.map((limit) => figure(limit)).join(" to ")}`
      : badge("caution", "Published parameters"),
    `At ${quantity(capacity.concentration_g_l, "g/L")}, limited by ${capacity.limited_by}`,
    capacity.stale && badge("caution", "From a stale reading"),
  );
}

function refitTile({ plant, fit }) {
  const last = plant.last_refit;
  const used = fit && el("span", ` · ${counted(fit.n_used, "test")} in use`);
  return tile(
    "Last refit",
    last ? el("time", { datetime: last.at }, fromNow(last.at)) : "none yet",
    null,
    last && [badge(...OUTCOMES[last.outcome]), used],
    ["Next ", time(plant.next_refit_at, plant.timezone)],
  );
}
