// The figures at the top of a plant's page, and what needs attention.

import { plantLink } from "../plants/frame.js";
import { inSymbols, MODELS } from "../plants/models.js";
import { get, plantPath } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { counted, figure, NONE, quantity } from "../shell/numbers.js";
import { refresh } from "../shell/router.js";
import { fromNow, inPlantTime, time } from "../shell/times.js";
import { badge, bullets, notice, tile, tiles } from "../shell/widgets.js";

const UPDATE_MS = 60_000;
const NEEDS = {
  ssvi: "Needs an SSVI reading",
  clarifier: "Needs the clarifier’s size",
  mlss: "Needs a recent MLSS",
};
const OUTCOMES = {
  fitted: ["good", "New fit"],
  unchanged: ["good", "Tests unchanged"],
  insufficient_data: ["caution", "Too few tests"],
  failed: ["bad", "Failed"],
};

/** A page left open on a wall must not pass old figures off as today's, so they follow the plant. */
export function glance(first, signal) {
  const trouble = el("div.stack");
  const figures = el("div.stack", figuresOf(first));

  async function update() {
    try {
      const summary = await get(plantPath(first.plant.id, "summary"));
      if (figures.contains(document.activeElement)) return;
      const isNewer =
        summary.reading?.id !== first.reading?.id || summary.fit?.id !== first.fit?.id;
      const again = el("a", { href: location.hash, onclick: refresh }, "Draw them again");
      fill(
        figures,
        figuresOf(summary),
        isNewer && notice("info", el("p", "These figures are newer than the plots below. ", again)),
      );
      fill(trouble);
    } catch (problem) {
      fill(trouble, notice("bad", `These figures may be out of date. ${problem.message}`));
    }
  }

  const timer = setInterval(() => (signal.aborted ? clearInterval(timer) : update()), UPDATE_MS);
  return [trouble, figures];
}

function figuresOf(summary) {
  const capacities = MODELS.map((model) => capacityTile(summary, model));
  const notes = summary.capacity_notes.map((note) => inPlantTime(note, summary.plant.timezone));
  return [
    tiles(ssviTile(summary), capacities, refitTile(summary)),
    notes.length > 0 && el("p.muted", el("strong", "On capacity: "), notes.join(" ")),
    attention(summary),
  ];
}

export function attention({ plant, fit, reading, attention: concerns }) {
  if (!concerns.length) return fit && reading && notice("good", "Nothing needs attention.");
  const item = ({ about, detail }) => [
    inSymbols(inPlantTime(detail, plant.timezone)),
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
