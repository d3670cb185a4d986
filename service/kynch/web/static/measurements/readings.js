// A plant's measurements: a form for those taken by hand, and the list of all.

import { choice, measure, solids, text } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { folded, section } from "../forms/groups.js";
import { plantLink, plantView } from "../plants/frame.js";
import { plantPath } from "../shell/api.js";
import { el } from "../shell/dom.js";
import { fixed, NONE } from "../shell/numbers.js";
import { labelOf, loadQuantities } from "../shell/quantities.js";
import { go, link, refresh } from "../shell/router.js";
import { actionColumn, column, newestPage, pagedTable, wordsColumn } from "../shell/table.js";
import { explained } from "../shell/terms.js";
import { minuteOf, time } from "../shell/times.js";
import { unitFor, unitsOf } from "../shell/units.js";
import { badge, blank, card, heading, linkButton } from "../shell/widgets.js";
import { correction, enter, plantMoment, plantNow, withdrawButton } from "./entry.js";

const DOUBTS = { uncertain: ["caution", "Uncertain"], bad: ["bad", "Bad"] };
const USUALLY_BY_HAND = ["mlss_g_l", "ssvi_ml_g", "dsvi_ml_g", "sv30_ml_l", "inflow_m3_h"];

export const readingsView = plantView("Measurements", async ({ plant }, { query }) => {
  const { quantity } = query;
  const pageAt = (cursor) => newestPage(plantPath(plant.id, "measurements"), { quantity }, cursor);
  const [page, quantities] = await Promise.all([pageAt(), loadQuantities()]);
  const list =
    page.items.length || quantity
      ? card(
          null,
          heading("h2", "Measurements", null, quantityFilter(plant, quantities, quantity)),
          page.items.length
            ? pagedTable(columnsOf(plant, quantities), page, pageAt)
            : el("p.muted", "The plant has no value of this yet."),
        )
      : blank(
          "No measurements yet",
          "Enter some here, or upload the plant’s operating sheet.",
          linkButton("Upload a file", plantLink(plant, "upload")),
        );
  return el("div.workbench", card("Enter measurements", entryForm(plant, quantities).node), list);
});

function quantityFilter(plant, quantities, chosen) {
  const onchange = () => go(link(plantPath(plant.id, "readings"), { quantity: select.value }));
  const select = el(
    "select",
    { "aria-label": "Quantity to list", onchange },
    new Option("All quantities", ""),
    quantities.map(({ name, label }) => new Option(label, name, false, name === chosen)),
  );
  return select;
}

function entryForm(plant, quantities) {
  function fieldOf({ name, label, units }) {
    const options = { optional: true, hint: explained(name), wide: true };
    const unit = unitFor(plant, name, units[0]);
    return (unit === unitsOf(plant).solids ? solids : measure)(name, label, unit, options);
  }
  async function submit(record) {
    await enter(plantPath(plant.id, "measurements"), record, "measurement");
    await refresh();
  }
  const usual = USUALLY_BY_HAND.map((name) => quantities.find((each) => each.name === name));
  const tanks = plant.tanks.map(({ id }) => [id, id]);
  const tank = choice("tank", "Tank", [["", "All, or no particular one"], ...tanks], {
    wide: true,
    hint: "For a blanket, a return sludge or an effluent of one tank.",
  });
  return form({
    parts: [
      section(null, plantMoment(plant, "measured_at", "Measured at"), ...usual.map(fieldOf)),
      folded(
        "Blanket, return sludge and more",
        ...(tanks.length ? [tank] : []),
        ...quantities.filter((each) => !usual.includes(each)).map(fieldOf),
        text("source", "Source", { optional: true, wide: true }),
      ),
      section(null, correction("measurement")),
    ],
    values: { measured_at: plantNow(plant) },
    verb: "Add measurements",
    submit,
  });
}

function columnsOf(plant, quantities) {
  const nameOf = ({ quantity, tank }) =>
    labelOf(quantity, quantities) + (tank ? `, tank ${tank}` : "");
  function valueOf({ quantity, value, quality }) {
    const unit = unitFor(plant, quantity);
    const shown =
      value === null ? NONE : `${fixed(unit.shown(value), unit.decimals)}\u00a0${unit.symbol}`;
    return [shown, quality in DOUBTS && [" ", badge(...DOUBTS[quality])]];
  }
  function withdrawal(item) {
    const { measured_at, quantity, tank, source } = item;
    return withdrawButton(
      // An empty tank or source stands for none here, so it must stay in the URL.
      `${plantPath(plant.id, "measurements")}?${new URLSearchParams({ from: measured_at, to: measured_at, quantity, tank: tank ?? "", source })}`,
      `${nameOf(item)} of ${minuteOf(measured_at, plant.timezone)}`,
      ".small",
    );
  }
  return [
    column("Measured", (item) => time(item.measured_at, plant.timezone)),
    wordsColumn("Quantity", (item) => [nameOf(item), item.source && el("p.muted", item.source)]),
    { ...column("Value", valueOf), kind: ".numeric" },
    actionColumn(withdrawal),
  ];
}
