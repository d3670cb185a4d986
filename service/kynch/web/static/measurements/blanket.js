// Blanket curves, with the stretch that gave each one's zone velocity.

import { nameOf } from "../plants/frame.js";
import { BLANKET_HEIGHT, MINUTES } from "../plots/axes.js";
import { plot } from "../plots/plot.js";
import { line, look } from "../plots/series.js";
import { quantity } from "../shell/numbers.js";
import { dayOf } from "../shell/times.js";

const MOST_MARKED = 60;
const LARGEST_SET = 8;

export function titleOf({ label, concentration_g_l }) {
  return [quantity(concentration_g_l, "g/L"), label].filter(Boolean).join(", ");
}

/** The tests from the day of the newest, which are likely to be of one sludge, thinnest first. */
export function latestSet(newestFirst, plant) {
  const day = (test) => dayOf(test.tested_at, plant.timezone);
  return newestFirst
    .filter((test) => day(test) === day(newestFirst[0]))
    .slice(0, LARGEST_SET)
    .sort((one, other) => one.concentration_g_l - other.concentration_g_l);
}

export function blanketPlot(plant, tests, title, size) {
  return plot({
    title,
    note: "The thick part of a curve is the straight stretch whose slope is its zone velocity.",
    subject: nameOf(plant),
    x: MINUTES,
    y: BLANKET_HEIGHT,
    size,
    series: tests.flatMap((test, at) => seriesOf(test, look(at), tests.length === 1)),
  }).node;
}

function seriesOf(test, { colour, symbol }, alone) {
  const { curve, stretch } = test;
  const group = test.id;
  const marked = curve.time_min.length <= MOST_MARKED;
  const whole = line(titleOf(test), curve.time_min, curve.height_m, {
    colour,
    symbol,
    width: 1,
    marked,
    group,
  });
  if (!stretch) return [whole];
  const part = (values) => values.slice(stretch.first_index, stretch.last_index + 1);
  const name = `Straight stretch, ${quantity(test.zone_velocity_m_h, "m/h")}`;
  const thick = { colour: `${colour}59`, width: 9, group, inLegend: alone };
  return [whole, line(name, part(curve.time_min), part(curve.height_m), thick)];
}
