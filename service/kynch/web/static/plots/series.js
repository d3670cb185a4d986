// What a plot can show. Series differ in dash or symbol as well as in colour.
//
// A series is `{name, x, y}` with a `kind`, and may have `lower` and `upper` limits and a `text`
// for each point.

export const INK = "#17272e";
export const GREY = "#8a999f";
export const CAUTION = "#b7791f";
export const BAD = "#a82a22";

const COLOURS = ["#0b6975", "#c2570c", "#5b4b9e", "#3d7a2a", "#a8326e", "#55666e", "#1f63b5"];
const DASHES = ["solid", "dash", "dot", "12px,4px,3px,4px", "5px,3px", "14px,3px"];
const SYMBOLS = [
  "circle",
  "diamond",
  "square",
  "triangle-up",
  "cross",
  "triangle-down",
  "x",
  "star",
];

/** The look of the nth series of a plot. */
export function look(n) {
  const nth = (list) => list[n % list.length];
  return { colour: nth(COLOURS), dash: nth(DASHES), symbol: nth(SYMBOLS) };
}

/** Limits are a band, which may be `faint`. `marked` adds the points. The `shape` "hv" is steps. */
export function line(name, x, y, options) {
  return { kind: "line", name, x, y, ...look(0), ...options };
}

/** Limits are drawn as error bars. `joined` holds each value until the next. */
export function points(name, x, y, options) {
  return { kind: "points", name, x, y, ...look(0), ...options };
}

/** `z` has a list over `y` for each `x`. */
export function heatMap(name, x, y, z) {
  return { kind: "heatMap", name, x, y, z };
}

/** Up to `count` positions in a list, with its ends. A `bias` above 1 favours its start. */
export function someOf(list, count, bias = 1) {
  const steps = Math.max(1, Math.min(count, list.length) - 1);
  const position = (_, step) => Math.round((step / steps) ** bias * (list.length - 1));
  return [...new Set(Array.from({ length: steps + 1 }, position))];
}
