// How a file was understood, and what storing it would do.

import { form } from "../forms/form.js";
import { section } from "../forms/groups.js";
import { el } from "../shell/dom.js";
import { counted, figure, NONE } from "../shell/numbers.js";
import { column, numberColumn, table, wordsColumn } from "../shell/table.js";
import { inPlantTime, time } from "../shell/times.js";
import { unitFor } from "../shell/units.js";
import { button, card, cautions, facts, heading, notice, tile, tiles } from "../shell/widgets.js";
import { columnsCard } from "./columns.js";
import { withMaps } from "./meanings.js";
import { fieldFor, inWords, labelOf, wordsFor } from "./options.js";

const WORDS = { label: "Label", tank: "Tank", quality: "Quality", source: "Source" };
const ADJUSTABLE = ["date_order", "decimal", "timezone"];
const SETTLED = ["sheet", "encoding", "date_order", "decimal", "quality"];

export function report(receipt, { plant, kind, quantities, answers, retry, confirm }) {
  const { understood } = receipt;
  const changes = receipt.inserted + receipt.replaced;
  const store = button(`Store ${counted(changes, kind.noun)}`, confirm, ".primary");
  const verdict = changes
    ? heading("h2", "Ready to store", "Check what follows against the file.", store)
    : heading("h2", "Nothing new to store", `The file holds no ${kind.noun} that the plant lacks.`);
  const corrections = {
    apply: (entries) => retry(withMaps(answers, entries)),
    onEdit: () => (store.disabled = true),
  };
  const labels =
    kind.labels ?? Object.fromEntries(quantities.map(({ name, label }) => [name, label]));
  return [
    card(null, verdict),
    counts(receipt),
    cautions(receipt.warnings.map((warning) => inWords(inPlantTime(warning, plant.timezone)))),
    sharedInflow(plant, understood),
    understood.account.length > 0
      ? columnsCard(understood.account, quantities, corrections)
      : understood.columns.length > 0 && card("Columns", roles(understood)),
    understood.first_rows.length > 0 &&
      card("The first rows, as they will be stored", preview(understood.first_rows, plant, labels)),
    card(
      "How the file was read",
      reading(understood, answers),
      adjustments(kind, understood, answers, retry),
    ),
  ];
}

/** A sheet of several lines mostly gives the inflow of the whole works, which no line takes alone. */
function sharedInflow(plant, { lines, account }) {
  const hasInflow = account.some((entry) => entry.quantity === "inflow_m3_h" && entry.values > 0);
  if (lines.length < 2 || !hasInflow || plant.inflow_share < 1) return null;
  const advice =
    `The file holds ${counted(lines.length, "line")}. If its inflow is that of the whole works, ` +
    `give this line’s share in Settings once the file is stored: ${figure(1 / lines.length, 2)} if they share it evenly.`;
  return notice("info", advice);
}

function counts({ inserted, replaced, duplicates, skipped, skipped_by_reason }) {
  const reasons = Object.entries(skipped_by_reason).map(
    ([why, count]) => `${figure(count)} ${why.replaceAll("_", " ")}`,
  );
  return tiles(
    tile("New", figure(inserted)),
    tile("Corrected", figure(replaced)),
    tile("Already stored", figure(duplicates)),
    tile("Skipped", figure(skipped), null, reasons.join(", ")),
  );
}

function preview(rows, plant, labels) {
  const used = ([name]) => rows.some((row) => ![undefined, null, "", "good"].includes(row[name]));
  const numbers = ([name, label]) => {
    const unit = unitFor(plant, name);
    return numberColumn(unit.titled(label), (row) => unit.shown(row[name]), unit.decimals);
  };
  return table(
    [
      column("Time", (row) => time(row.tested_at ?? row.measured_at, plant.timezone)),
      ...Object.entries(labels).filter(used).map(numbers),
      ...Object.entries(WORDS)
        .filter(used)
        .map(([name, title]) => wordsColumn(title, (row) => row[name])),
    ],
    rows,
  );
}

function reading(understood, answers) {
  const found = Object.fromEntries(SETTLED.map((option) => [option, understood[option]]));
  const settled = Object.entries({ ...found, ...answers }).filter(
    ([option, value]) => value && value.length !== 0 && !["map", "mapping"].includes(option),
  );
  return facts([
    ["Format", understood.format.toUpperCase()],
    understood.header_row && ["Header", `Row ${understood.header_row}`],
    understood.timezone && ["Times with no offset", understood.timezone],
    ...settled.map(([option, value]) => [labelOf(option), wordsFor(option, value)]),
    understood.rows_not_selected && ["Rows not taken", figure(understood.rows_not_selected)],
  ]);
}

function adjustments(kind, { lines }, answers, retry) {
  const options = [...(lines.length ? ["line"] : []), ...kind.options, ...ADJUSTABLE];
  const fields = options.map((option) =>
    fieldFor(option, option === "line" ? lines : null, { optional: true }),
  );
  const cleared = Object.fromEntries(options.map((option) => [option, undefined]));
  const submit = (changed) => retry({ ...answers, ...cleared, ...changed });
  const again = form({
    parts: [section(null, ...fields)],
    values: answers,
    verb: "Read it again",
    submit,
  });
  return el("details", el("summary", "Read it differently"), again.node);
}

function roles({ columns, ignored_columns }) {
  const ignored = ignored_columns.filter(Boolean).map((name) => ({ name, read_as: "ignored" }));
  const shown = [
    wordsColumn("In the file", (role) => role.name),
    column("Read as", (role) => role.read_as),
    column("Unit", (role) => role.unit ?? NONE),
  ];
  return table(shown, [...columns, ...ignored], { short: true });
}
