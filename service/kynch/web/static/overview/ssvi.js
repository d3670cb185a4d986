// SSVI over time. The service thins the series, so a zoom asks it for the detail.

import { nameOf } from "../plants/frame.js";
import { plantTime } from "../plots/axes.js";
import { plot } from "../plots/plot.js";
import { line } from "../plots/series.js";
import { get, newestOnly, plantPath } from "../shell/api.js";
import { counted, figure } from "../shell/numbers.js";
import { remember } from "../shell/router.js";
import { daysBefore, instantOf } from "../shell/times.js";
import { explain, toggles } from "../shell/widgets.js";

const SPANS = new Map([
  ["30", "30 days"],
  ["365", "Year"],
  ["", "All"],
]);
const MOST_MARKED = 120;

export async function ssviHistory({ plant, reading }, query) {
  let days = SPANS.has(query.days) ? query.days : "";
  const chart = plot({
    title: "SSVI over time",
    subject: nameOf(plant),
    x: plantTime(plant),
    y: { title: "SSVI (mL/g)" },
    size: "low",
    controls: toggles([...SPANS], days, choose),
    onZoom: (range) => update(range).catch(explain),
  });

  function load(range) {
    const [from, to] = range
      ? range.map((wall) => new Date(instantOf(wall, plant.timezone)).toISOString())
      : [days && daysBefore(reading.measured_at, days)];
    return get(plantPath(plant.id, "ssvi-readings", "series"), { from, to });
  }

  const update = newestOnly(load, ({ measured_at, ssvi_ml_g, count }, range) => {
    const thinned =
      count > ssvi_ml_g.length
        ? `, thinned to ${figure(ssvi_ml_g.length)} with the peaks kept`
        : "";
    const series = line("SSVI", measured_at, ssvi_ml_g, {
      marked: count <= MOST_MARKED,
      width: 1.5,
    });
    const note = `${counted(count, "good reading")}${thinned}. Higher means slower settling.`;
    chart.draw([series], { note, zoomed: !!range, x: range && { range } });
  });

  function choose(span) {
    days = span;
    remember({ days });
    return update();
  }

  await update();
  return chart.node;
}
