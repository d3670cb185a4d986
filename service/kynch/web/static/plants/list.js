import { get, getAll, plantPath } from "../shell/api.js";
import { el } from "../shell/dom.js";
import { NONE } from "../shell/numbers.js";
import { link } from "../shell/router.js";
import { column, numberColumn, table, wordsColumn } from "../shell/table.js";
import { fromNow } from "../shell/times.js";
import { badge, blank, card, heading, linkButton } from "../shell/widgets.js";
import { nameOf, plantLink } from "./frame.js";
import { MODELS } from "./models.js";

const COLUMNS = [
  wordsColumn("Plant", ({ plant }) => el("a", { href: plantLink(plant) }, nameOf(plant))),
  numberColumn("SSVI (mL/g)", ({ reading }) => reading?.ssvi_ml_g),
  column("Measured", ({ reading }) =>
    reading ? el("time", { datetime: reading.measured_at }, fromNow(reading.measured_at)) : NONE,
  ),
  ...MODELS.map(({ id, name }) =>
    numberColumn(`Capacity, ${name} (m³/h)`, ({ capacities }) => capacities[id]?.max_inflow_m3_h),
  ),
  column("State", stateOf),
];

export async function plantsView() {
  const plants = await getAll("plants");
  const create = linkButton("Create a plant", link("new-plant"), ".primary");
  if (!plants.length) {
    const advice =
      "A plant holds the SSVI readings and batch tests of one sludge. From them Kynch works " +
      "out how the sludge settles, and how much inflow the clarifier can take.";
    const simulate = linkButton("Try a simulation", link("simulate/batch"));
    return [el("h1", "Plants"), blank("Start with a plant", advice, create, simulate)];
  }
  plants.sort((one, other) => nameOf(one).localeCompare(nameOf(other)));
  const summaries = await Promise.all(plants.map(({ id }) => get(plantPath(id, "summary"))));
  return [heading("h1", "Plants", null, create), card(null, table(COLUMNS, summaries))];
}

function stateOf({ reading, stale, n_tests, fit, attention }) {
  if (!reading) return badge("quiet", n_tests ? "No reading" : "No data");
  if (stale) return badge("caution", "Stale reading");
  if (!fit) return badge("caution", "No fit");
  return attention.length
    ? badge("caution", `${attention.length} to check`)
    : badge("good", "Up to date");
}
