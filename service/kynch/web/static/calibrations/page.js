// Calibrating the batch model from a plant's ticked tests, and the calibrations that are stored.

import { choice, number, text } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { section } from "../forms/groups.js";
import { jobBench } from "../jobs/bench.js";
import { latestSet } from "../measurements/blanket.js";
import { plantLink, plantView } from "../plants/frame.js";
import { get, plantPath, post } from "../shell/api.js";
import { el } from "../shell/dom.js";
import { column, newestPage, numberColumn, pagedTable, wordsColumn } from "../shell/table.js";
import { minuteOf, time } from "../shell/times.js";
import { blank, card, heading, linkButton } from "../shell/widgets.js";
import { COMPRESSION, exampleOf, LAWS } from "../simulations/laws.js";
import { showBatchCalibration } from "./batch.js";
import { testTicks } from "./ticks.js";

const NEWEST_TESTS = 500;
const BLANKET_LAWS = ["cole", "vesilind", "diehl"].map((law) => [law, LAWS[law].label]);
const CRITICAL_FORMS = [
  ["auto", "As fits best"],
  ["constant", "Constant"],
  ["relaxing", "Relaxing"],
];
const ABOUT =
  "A calibration fits hindered settling and compression to whole blanket curves, so that " +
  "simulations follow this sludge. It needs curves at three or more concentrations.";

export const calibrateView = plantView("Models", async ({ plant }, { query, signal }) => {
  const pageAt = (cursor) => newestPage("calibrations", { plant: plant.id }, cursor);
  const [tests, stored] = await Promise.all([
    newestPage(plantPath(plant.id, "batch-tests"), { limit: NEWEST_TESTS }),
    pageAt(),
  ]);
  const curved = tests.items.filter((test) => test.curve);
  const list =
    stored.items.length > 0 &&
    card("Stored calibrations", pagedTable(columnsOf(plant), stored, pageAt));
  if (!curved.length) {
    const upload = linkButton("Upload a file", plantLink(plant, "upload"));
    return [blank("No blanket curves yet", ABOUT, upload), list];
  }
  const waiting = [blank("Tick the tests of one sludge", ABOUT), list];
  const bench = await jobBench(query, signal, showBatchCalibration, waiting);
  const test_ids = latestSet(curved, plant).map((test) => test.id);
  const inputs = form({
    parts: [section("Tests", testTicks(curved, plant)), options()],
    values: bench.values ?? { ...exampleOf(COMPRESSION), test_ids },
    verb: "Calibrate",
    async submit(values) {
      bench.follow(await post("calibrations/batch", { ...values, plant: plant.id }), values);
    },
  });
  inputs.node.addEventListener("input", bench.markOutdated);
  return [
    heading("h2", "Calibrate the batch model"),
    el("div.workbench", card(null, inputs.node), bench.node),
  ];
});

export const calibrationView = plantView("Models", async ({ plant }, visit) => {
  const calibration = await get(`calibrations/${visit.calibration}`);
  const title = `Calibration of ${minuteOf(calibration.created_at, plant.timezone)}`;
  return [heading("h2", title, calibration.label), showBatchCalibration(calibration)];
});

function options() {
  const hint = "Of the dry solids. Replace this published value if yours is known.";
  return section(
    "Model",
    choice("law", "Hindered law", BLANKET_LAWS),
    choice("critical", "Critical concentration", CRITICAL_FORMS),
    number("solids_density_kg_m3", "Solids density", { unit: "kg/m³", wide: true, hint }),
    text("label", "Label", { optional: true, wide: true }),
  );
}

function columnsOf(plant) {
  const linkTo = ({ id, created_at }) =>
    el("a", { href: plantLink(plant, "calibrations", id) }, time(created_at, plant.timezone));
  return [
    column("Made", linkTo),
    wordsColumn("Label", (each) => each.label),
    column("Law", (each) => LAWS[each.hindered.law].label),
    numberColumn("Tests", (each) => each.tests.length),
    numberColumn("RMSE (mm)", (each) => 1000 * each.rmse_m, 1),
  ];
}
