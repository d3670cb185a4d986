// Blanket curves, with the stretch that gave each one's zone velocity.

import { nameOf } from "../plants/frame.js";
import { BLANKET_HEIGHT, MINUTES } from "../plots/axes.js";
import { plot } from "../plots/plot.js";
import { line, look } from "../plots/series.js";
import { largest } from "../shell/numbers.js";
import { dayOf } from "../shell/times.js";
import { unitsOf } from "../shell/units.js";
import { toggles } from "../shell/widgets.js";

const MOST_MARKED = 60;
const LARGEST_SET = 8;
const STRETCHES_IN_VIEW = 4;
const STRETCH_NOTE = "The shaded stretch is straight, and its slope is the zone velocity.";
const SPANS = [
  ["start", "Start"],
  ["whole", "Whole test"],
];

export function titleOf({ label, concentration_g_l }, plant) {
  return [unitsOf(plant).solids.written(concentration_g_l), label].filter(Boolean).join(", ");
}

/** A label that several tests all share tells none apart, so it goes in a note and not the legend. */
export function legendOf(tests, plant) {
  const isShared = tests.length > 1 && tests.every(({ label }) => label === tests[0].label);
  return {
    nameOf: (test) => titleOf(isShared ? { ...test, label: null } : test, plant),
    note: isShared && tests[0].label ? ` All are labelled “${tests[0].label}”.` : "",
  };
}

/** The tests from the day of the newest, which are likely to be of one sludge, thinnest first. */
export function latestSet(newestFirst, plant) {
  const day = (test) => dayOf(test.tested_at, plant.timezone);
  return newestFirst
    .filter((test) => day(test) === day(newestFirst[0]))
    .slice(0, LARGEST_SET)
    .sort((one, other) => one.concentration_g_l - other.concentration_g_l);
}

/** The minutes worth showing. In a test of hours, the stretch would be lost against the axis. */
export function earlyMinutes({ curve, stretch }) {
  const end = curve.time_min.at(-1);
  const early = stretch ? STRETCHES_IN_VIEW * stretch.to_min : end;
  return early > 0 && early < end / 2 ? early : end;
}

export function blanketPlot(plant, tests, title, size) {
  const legend = legendOf(tests, plant);
  const units = unitsOf(plant);
  const series = tests.flatMap((test, at) =>
    seriesOf(test, legend.nameOf(test), look(at), tests.length === 1, units),
  );
  const early = largest(tests.map(earlyMinutes));
  const isLong = tests.some(({ curve }) => curve.time_min.at(-1) > early);
  const draw = (span) => chart.draw(series, { x: span === "start" && { range: [0, early] } });
  const chart = plot({
    title,
    note: STRETCH_NOTE + legend.note,
    subject: nameOf(plant),
    x: MINUTES,
    y: { ...BLANKET_HEIGHT, title: units.length.titled("Blanket height") },
    size,
    controls: isLong && toggles(SPANS, "start", draw),
  });
  draw(isLong ? "start" : "whole");
  return chart.node;
}

function seriesOf(test, title, { colour, symbol }, alone, { length, velocity }) {
  const { curve, stretch } = test;
  const group = test.id;
  const marked = curve.time_min.length <= MOST_MARKED;
  const heights = curve.height_m.map(length.shown);
  const whole = line(title, curve.time_min, heights, {
    colour,
    symbol,
    width: 1,
    marked,
    group,
  });
  if (!stretch) return [whole];
  const part = (values) => values.slice(stretch.first_index, stretch.last_index + 1);
  const name = `Straight stretch, ${velocity.written(test.zone_velocity_m_h)}`;
  const thick = { colour: `${colour}59`, width: 12, group, inLegend: alone };
  return [whole, line(name, part(curve.time_min), part(heights), thick)];
}
