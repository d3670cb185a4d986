// The options that settle how a file is read, in words.

import { choice, moment, number, text } from "../forms/fields.js";

const LABELS = {
  sheet: "Sheet",
  only: "Rows to take",
  time_column: "Column of times",
  value_column: "Column of values",
  date_order: "Order of dates",
  decimal: "Decimal mark",
  quality: "Quality codes",
  repeated_hour: "The hour that autumn repeats",
  encoding: "Text encoding",
  index: "Index measured",
  unit: "Unit of the values",
  concentration_unit: "Unit of concentration",
  time_unit: "Unit of time",
  tested_at: "Tested at",
  concentration_g_l: "Concentration (g/L)",
  column_height_m: "Column height (m)",
  column_volume_ml: "Column volume (mL)",
  on_conflict: "Values that differ from stored ones",
  on_error: "Faulty rows",
};
const CHOICES = {
  date_order: { dmy: "Day, month, year", mdy: "Month, day, year", ymd: "Year, month, day" },
  quality: {
    opc_da: "OPC DA: 192 is good",
    opc_ua: "OPC UA: 0 is good",
    boolean: "1 or true is good",
  },
  index: { ssvi: "Stirred (SSVI)", dsvi: "Diluted (DSVI)", svi: "Plain (SVI)" },
  on_conflict: { replace: "Replace the stored ones" },
  on_error: { skip: "Skipped" },
};
const NUMERIC = ["concentration_g_l", "column_height_m", "column_volume_ml"];

export const labelOf = (option) => LABELS[option] ?? option;

export function wordsFor(option, value) {
  const names = CHOICES[option] ?? {};
  return [value]
    .flat()
    .map((each) => (Object.hasOwn(names, each) ? names[each] : each))
    .join(", ");
}

/** No answer is chosen beforehand, since a wrong one would store wrong numbers. */
export function fieldFor({ option, choices }, hint) {
  const [label, settings] = [labelOf(option), { hint, wide: true, optional: false }];
  if (choices?.length) {
    const named = choices.map((value) => [value, wordsFor(option, value)]);
    return choice(option, label, [["", "Choose…"], ...named], settings);
  }
  const kind = option === "tested_at" ? moment : NUMERIC.includes(option) ? number : text;
  return kind(option, label, settings);
}
