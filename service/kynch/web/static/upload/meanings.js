// What a column is taken for, as the option `map` says it: HEADER=quantity[:unit][@tank].

import { labelOf } from "../shell/quantities.js";

export const IGNORE = "ignore";

function parseMap(entry) {
  const [, header, quantity, unit, tank] = entry.match(/^(.*)=([^=:@]*)(?::([^@]*))?(?:@(.*))?$/s);
  return { header, quantity, unit, tank };
}

export function writeMap({ header, quantity, unit, tank }) {
  return `${header}=${quantity}${unit ? `:${unit}` : ""}${tank ? `@${tank}` : ""}`;
}

export function meaningInWords(entry, quantities) {
  const { quantity, unit, tank } = parseMap(entry);
  if (quantity === IGNORE) return "Nothing that Kynch needs: leave it out";
  return [labelOf(quantity, quantities), unit && ` in ${unit}`, tank && `, tank ${tank}`]
    .filter(Boolean)
    .join("");
}

/** The answers, with these entries in place of any earlier ones for the same columns. */
export function withMaps(answers, entries) {
  const headers = entries.map((entry) => parseMap(entry).header);
  const kept = (answers.map ?? []).filter((entry) => !headers.includes(parseMap(entry).header));
  return { ...answers, map: [...kept, ...entries] };
}
