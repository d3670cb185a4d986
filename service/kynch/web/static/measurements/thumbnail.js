// A blanket curve small enough for a row of a table.

import { someOf } from "../plots/series.js";
import { figure, largest } from "../shell/numbers.js";
import { earlyMinutes } from "./blanket.js";

const [WIDTH, HEIGHT] = [72, 28];
const MOST_POINTS = 200;

export function thumbnail({ curve, stretch }) {
  const end = earlyMinutes({ curve, stretch });
  const [time_min, height_m] = [curve.time_min.filter((minute) => minute <= end), curve.height_m];
  const top = largest(height_m) || 1;
  const place = (at) => [
    (WIDTH * time_min[at]) / time_min.at(-1),
    HEIGHT * (1 - height_m[at] / top),
  ];
  const through = (positions, kind) =>
    svg("polyline", { points: positions.flatMap(place), class: kind });
  const label = stretch
    ? `Straight from ${figure(stretch.from_min)} to ${figure(stretch.to_min)} min`
    : "No straight stretch";
  const node = svg("svg", {
    width: WIDTH,
    height: HEIGHT,
    class: "thumbnail",
    role: "img",
    "aria-label": label,
  });
  node.append(through(someOf(time_min, MOST_POINTS), "whole"));
  if (stretch) node.append(through([stretch.first_index, stretch.last_index], "stretch"));
  return node;
}

function svg(tag, attributes) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}
