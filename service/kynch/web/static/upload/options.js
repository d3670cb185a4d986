// The options that settle how a file is read, in words.

import { choice, moment, number, text } from "../forms/fields.js";

const LABELS = {
  line: "Line",
  map: "What it is",
  tank: "Tank",
  sheet: "Sheet",
  only: "Rows to take",
  time_column: "Column of times",
  value_column: "Column of values",
  date_order: "Order of dates",
  decimal: "Decimal mark",
  quality: "Quality codes",
  timezone: "Time zone",
  repeated_hour: "The hour that autumn repeats",
  encoding: "Text encoding",
  index: "Index measured",
  unit: "Unit of the values",
  concentration_unit: "Unit of the MLSS",
  time_unit: "Unit of time",
  tested_at: "Tested at",
  concentration_g_l: "MLSS (g/L)",
  column_height_m: "Column height (m)",
  column_volume_ml: "Column volume (mL)",
  source: "Source",
  sizes: "What a class’s size is",
  size_unit: "Unit of size",
  on_conflict: "Values that differ from stored ones",
  on_error: "Faulty rows",
};
const CHOICES = {
  date_order: { dmy: "Day, month, year", mdy: "Month, day, year", ymd: "Year, month, day" },
  quality: {
    opc_da: "OPC DA: 192 is good",
    opc_ua: "OPC UA: 0 is good",
    boolean: "1 or true is good",
    ignore: "Take every row",
  },
  decimal: { point: "Point", comma: "Comma" },
  time_unit: { s: "Seconds", min: "Minutes", h: "Hours" },
  index: { ssvi: "Stirred (SSVI)", dsvi: "Diluted (DSVI)", svi: "Plain (SVI)" },
  on_conflict: { replace: "Replace the stored ones" },
  on_error: { skip: "Skip them" },
};
const NUMERIC = ["concentration_g_l", "column_height_m", "column_volume_ml"];

export const labelOf = (option) => LABELS[option] ?? option;

export function wordsFor(option, value) {
  const names = CHOICES[option] ?? {};
  const worded = (each) => {
    if (option === "only") return each.replace(/^([^=]*)=(.*)$/s, "$2 (in $1)");
    return Object.hasOwn(names, each) ? names[each] : each;
  };
  return [value].flat().map(worded).join(", ");
}

/** A message of the service, which names options as a URL would, with their labels instead. */
export function inWords(message) {
  const worded = (whole, option) => (Object.hasOwn(LABELS, option) ? `“${LABELS[option]}”` : whole);
  return message
    .replace(/say so with map=/g, "correct it under “Columns”")
    .replace(/ Say what it is, as in map=.*/s, "")
    .replace("give on_error=skip", "skip the faulty rows")
    .replace(/\b(\w+)=(?=[\s.,]|$)/g, worded);
}

/** A question less any sentence that spells out answers for a URL, since its field offers them. */
export function questionInWords({ detail, option }) {
  const spelt = new RegExp(`\\b${option}=[^\\s.,]`);
  const [first, ...later] = detail.split(/(?<=\.) (?=[A-Z])/);
  return inWords([first, ...later.filter((sentence) => !spelt.test(sentence))].join(" "));
}

/** No answer is chosen beforehand, since a wrong one would store wrong numbers. */
export function fieldFor(option, choices, { optional = false } = {}) {
  const values = choices?.length ? choices : Object.keys(CHOICES[option] ?? {});
  if (values.length) {
    const named = values.map((value) => [value, wordsFor(option, value)]);
    const unset = ["", optional ? "As the file has it" : "Choose…"];
    return choice(option, labelOf(option), [unset, ...named], { optional });
  }
  const kind = option === "tested_at" ? moment : NUMERIC.includes(option) ? number : text;
  return kind(option, labelOf(option), { optional });
}
