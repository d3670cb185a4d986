// What a plot can show. Series differ in dash or symbol as well as in colour.
//
// A series is `{name, x, y}` with a `kind`, and may have `lower` and `upper` limits and a `text`
// for each point.

export const INK = "#17272e";
export const GREY = "#8a999f";

const COLOURS = ["#0b6975", "#c2570c", "#5b4b9e", "#3d7a2a", "#a8326e", "#55666e", "#1f63b5"];
const DASHES = ["solid", "dash", "dot", "dashdot", "longdash", "longdashdot"];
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

/** Limits are drawn as a band. `marked` adds the points, and `stepped` holds each value. */
export function line(name, x, y, options) {
  return { kind: "line", name, x, y, ...look(0), ...options };
}

/** Limits are drawn as error bars. */
export function points(name, x, y, options) {
  return { kind: "points", name, x, y, ...look(0), ...options };
}

/** `z` has a list over `y` for each `x`. */
export function heatMap(name, x, y, z) {
  return { kind: "heatMap", name, x, y, z };
}

/** At most `count` evenly spread positions in a list, with its first and last. */
export function someOf(list, count) {
  const steps = Math.min(count, list.length) - 1;
  const position = (_, step) => Math.round((step * (list.length - 1)) / (steps || 1));
  return Array.from({ length: steps + 1 }, position);
}
