import { el } from "../shell/dom.js";

const FORMULA_START = /^ *[=+\-@\t\r']/;
const BYTE_ORDER_MARK = "\ufeff";

/** One row for each point. Times are in UTC, as in the API. */
export function csvOf(allSeries, { x, y }) {
  const has = (name) => allSeries.some((series) => series[name]);
  const extras = Object.entries({
    lower: "Lower limit",
    upper: "Upper limit",
    text: "Note",
  }).filter(([name]) => has(name));
  const header = [
    "Series",
    x.zone ? `${x.title} (UTC)` : x.title,
    y.title,
    ...extras.map(([, title]) => title),
  ];
  const rows = allSeries.flatMap((series) =>
    series.x.flatMap((across, at) => {
      const rest = extras.map(([name]) => series[name]?.[at]);
      if (!series.z) return [[series.name, across, series.y[at], ...rest]];
      return series.y.map((down, layer) => [
        series.name,
        across,
        down,
        ...rest,
        series.z[at][layer],
      ]);
    }),
  );
  if (has("z")) header.push(allSeries.find((series) => series.z).name);
  const lineOf = (row) => `${header.map((_, at) => cell(row[at])).join(",")}\r\n`;
  // Without the mark, Excel reads m³ in the wrong encoding.
  return new Blob([BYTE_ORDER_MARK, [header, ...rows].map(lineOf).join("")], { type: "text/csv" });
}

export function save(content, title, extension) {
  const href = content instanceof Blob ? URL.createObjectURL(content) : content;
  const name = title
    .toLowerCase()
    .match(/[\p{L}\p{N}]+/gu)
    .join("-");
  el("a", { href, download: `${name}.${extension}` }).click();
  if (content instanceof Blob) setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Text that a spreadsheet would run as a formula gets an apostrophe in front. */
function cell(value) {
  if (typeof value !== "string") return value ?? "";
  const inert = FORMULA_START.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
