import { number, text } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { section } from "../forms/groups.js";
import { plantLink, plantView } from "../plants/frame.js";
import { plantPath } from "../shell/api.js";
import { el } from "../shell/dom.js";
import { quantity } from "../shell/numbers.js";
import { refresh } from "../shell/router.js";
import {
  actionColumn,
  column,
  newestPage,
  numberColumn,
  pagedTable,
  wordsColumn,
} from "../shell/table.js";
import { minuteOf, time } from "../shell/times.js";
import { badge, blank, card, linkButton } from "../shell/widgets.js";
import { correction, enter, plantMoment, plantNow, withdrawButton } from "./entry.js";

const QUALITIES = {
  good: ["good", "Good"],
  uncertain: ["caution", "Uncertain"],
  bad: ["bad", "Bad"],
};

export const readingsView = plantView("Readings", async ({ plant }) => {
  const pageAt = (cursor) => newestPage(plantPath(plant.id, "ssvi-readings"), {}, cursor);
  const page = await pageAt();
  const upload = linkButton("Upload a file", plantLink(plant, "upload"));
  const list = page.items.length
    ? card("SSVI readings", pagedTable(columnsOf(plant), page, pageAt))
    : blank(
        "No readings yet",
        "Enter one here, or upload an export from the lab or the historian.",
        upload,
      );
  return el("div.workbench", card("Enter a reading", entryForm(plant).node), list);
});

function entryForm(plant) {
  const fields = section(
    null,
    number("ssvi_ml_g", "SSVI", { unit: "mL/g" }),
    number("mlss_g_l", "MLSS", { unit: "g/L", optional: "for the capacity" }),
    plantMoment(plant, "measured_at", "Measured at"),
    text("source", "Source", { optional: true, wide: true }),
    correction("reading"),
  );
  async function submit(reading) {
    await enter(plantPath(plant.id, "ssvi-readings"), reading, "reading");
    await refresh();
  }
  return form({
    parts: [fields],
    values: { measured_at: plantNow(plant) },
    verb: "Add reading",
    submit,
  });
}

function columnsOf(plant) {
  const origin = ({ original_index, original_value_ml_g }) =>
    original_index &&
    el("p.muted", `From ${original_index.toUpperCase()} ${quantity(original_value_ml_g, "mL/g")}`);
  const withdrawal = ({ id, measured_at }) =>
    withdrawButton(
      plantPath(plant.id, "ssvi-readings", id),
      `reading of ${minuteOf(measured_at, plant.timezone)}`,
      ".small",
    );
  return [
    column("Measured", (reading) => time(reading.measured_at, plant.timezone)),
    numberColumn("SSVI (mL/g)", (reading) => reading.ssvi_ml_g, 1),
    numberColumn("MLSS (g/L)", (reading) => reading.mlss_g_l, 2),
    column("Quality", (reading) => badge(...QUALITIES[reading.quality])),
    wordsColumn("Source", (reading) => [reading.source, origin(reading)]),
    actionColumn(withdrawal),
  ];
}
