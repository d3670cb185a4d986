// What each column of a sheet was taken for, with lists to correct that from.

import { el, fill } from "../shell/dom.js";
import { counted, figure, NONE } from "../shell/numbers.js";
import { column, table, wordsColumn } from "../shell/table.js";
import { button, card, heading, notice } from "../shell/widgets.js";
import { IGNORE, writeMap } from "./meanings.js";

/**
 * `apply` takes the corrected columns as `map` entries, and `onEdit` hears of the first change, from
 * which on the page no longer shows what would be stored.
 */
export function columnsCard(account, quantities, { apply, onEdit }) {
  const edited = new Map();
  const fault = el("div.stack");
  const again = button("Read it again with these corrections", submit, ".primary");
  const actions = el("div.actions", { hidden: true }, again);

  function note(meaning) {
    edited.set(meaning.header, meaning);
    actions.hidden = false;
    onEdit();
  }

  function submit() {
    const open = [...edited.values()].find(({ quantity, unit }) => quantity !== IGNORE && !unit);
    if (!open) return apply([...edited.values()].map(writeMap));
    fill(fault, notice("bad", `Choose the unit of “${open.header}”.`));
  }

  const tableOf = (entries) => {
    const rows = entries.map((entry) => ({ entry, ...controlsOf(entry, quantities, note) }));
    return el("div.account", table(COLUMNS, rows, { stacked: true }));
  };
  const leftOut = account.filter((entry) => entry.read_as === "ignored");
  const read = account.filter((entry) => !leftOut.includes(entry));
  const advice = "Correct any that is wrong. Kynch remembers it for this plant’s next file.";
  return card(
    null,
    heading("h2", "Columns", advice),
    tableOf(read),
    leftOut.length > 0 &&
      el(
        "details",
        el("summary", `${counted(leftOut.length, "column")} left out`),
        tableOf(leftOut),
      ),
    fault,
    actions,
  );
}

const COLUMNS = [
  wordsColumn("In the file", ({ entry }) => [
    entry.name,
    el("p.muted", entry.examples.join(" · ")),
  ]),
  column("Taken for", ({ entry, quantity }) => [
    quantity,
    entry.reason && el("p.hint", entry.reason),
  ]),
  column("Unit", ({ unit }) => unit),
  column("Tank", ({ tank }) => tank),
  {
    ...column("Values", ({ entry }) => (entry.values ? figure(entry.values) : NONE)),
    kind: ".numeric",
  },
];

function controlsOf(entry, quantities, note) {
  if (!entry.map)
    return { quantity: entry.read_as === "ignored" ? "Left out" : `The ${entry.read_as}` };
  const named = (what) => ({ "aria-label": `${what} of ${entry.name}` });
  const quantity = el(
    "select.quantity",
    named("Meaning"),
    new Option("Leave it out", IGNORE),
    quantities.map(({ name, label }) => new Option(label, name)),
  );
  const unit = el("select", named("Unit"));
  const tank = el("input", {
    type: "text",
    value: entry.tank,
    placeholder: "tank",
    ...named("Tank"),
  });
  quantity.value = entry.quantity ?? IGNORE;

  // A unit is chosen beforehand only if it is the file's own or the only one.
  function offerUnits() {
    const { units = [], per_tank } = quantities.find(({ name }) => name === quantity.value) ?? {};
    fill(
      unit,
      units.length > 1 && new Option("Choose…", ""),
      units.map((each) => new Option(each)),
    );
    if (units.includes(entry.unit)) unit.value = entry.unit;
    unit.hidden = !units.length;
    tank.hidden = !per_tank;
  }

  const changed = () =>
    note({
      header: entry.name,
      quantity: quantity.value,
      unit: unit.value,
      tank: tank.hidden ? "" : tank.value.trim(),
    });
  offerUnits();
  quantity.addEventListener("change", () => (offerUnits(), changed()));
  unit.addEventListener("change", changed);
  tank.addEventListener("input", changed);
  return { quantity, unit, tank };
}
