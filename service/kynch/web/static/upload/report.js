// How a file was understood, and what storing it would do.

import { el } from "../shell/dom.js";
import { counted, figure, NONE } from "../shell/numbers.js";
import { column, numberColumn, table, wordsColumn } from "../shell/table.js";
import { inPlantTime, time } from "../shell/times.js";
import { button, card, cautions, facts, heading, tile, tiles } from "../shell/widgets.js";
import { labelOf, wordsFor } from "./options.js";

const NUMBERS = {
  concentration_g_l: "Solids (g/L)",
  ssvi_ml_g: "SSVI (mL/g)",
  mlss_g_l: "MLSS (g/L)",
  zone_velocity_m_h: "Velocity (m/h)",
  column_height_m: "Column (m)",
  points: "Points",
};
const WORDS = { label: "Label", quality: "Quality", source: "Source" };
const SETTLED = ["sheet", "encoding", "date_order", "decimal", "quality"];

export function report(receipt, { plant, kind, answers, confirm }) {
  const { understood } = receipt;
  const changes = receipt.inserted + receipt.replaced;
  const verdict = changes
    ? heading(
        "h2",
        "Ready to store",
        "Check the figures below against the file.",
        button(`Store ${counted(changes, kind.noun)}`, confirm, ".primary"),
      )
    : heading("h2", "Nothing new to store", `The file holds no ${kind.noun} that the plant lacks.`);
  return [
    card(null, verdict),
    counts(receipt),
    cautions(receipt.warnings.map((warning) => inPlantTime(warning, plant.timezone))),
    understood.first_rows.length > 0 &&
      card(`The first ${kind.noun}s`, preview(understood.first_rows, plant)),
    el(
      "div.pair",
      card("How the file was read", reading(understood, answers)),
      understood.columns.length > 0 && card("Columns", roles(understood)),
    ),
  ];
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

function preview(rows, plant) {
  const used = ([name]) => rows.some((row) => row[name]);
  return table(
    [
      column("Time", (row) => time(row.tested_at ?? row.measured_at, plant.timezone)),
      ...Object.entries(NUMBERS)
        .filter(used)
        .map(([name, title]) => numberColumn(title, (row) => row[name], 4)),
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
    ([, value]) => value && value.length !== 0,
  );
  return facts([
    ["Format", understood.format.toUpperCase()],
    understood.header_row && ["Header", `Row ${understood.header_row}`],
    understood.timezone && ["Times with no offset", understood.timezone],
    ...settled.map(([option, value]) => [labelOf(option), wordsFor(option, value)]),
    understood.rows_not_selected && ["Rows not taken", figure(understood.rows_not_selected)],
  ]);
}

function roles({ columns, ignored_columns }) {
  const ignored = ignored_columns.filter(Boolean).map((name) => ({ name, read_as: "ignored" }));
  const shown = [
    wordsColumn("In the file", (role) => role.name),
    column(
      "Read as",
      (role) => NUMBERS[role.read_as]?.split(" (")[0] ?? role.read_as.replaceAll("_", " "),
    ),
    column("Unit", (role) => role.unit ?? NONE),
  ];
  return table(shown, [...columns, ...ignored], { short: true });
}
