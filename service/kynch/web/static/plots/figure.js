// Series and axes as Plotly wants them. Every label is escaped here.

import { daysBefore, shownZone, wallClock } from "../shell/times.js";
import { asText } from "./plotly.js";
import { INK } from "./series.js";

const SLUDGE_SCALE = ["#f5fafb", "#a9d3d6", "#d9b972", "#96622a", "#33200f"].map(
  (colour, at, all) => [at / (all.length - 1), colour],
);
const SHADE = {
  type: "rect",
  yref: "paper",
  y0: 0,
  y1: 1,
  layer: "below",
  fillcolor: "#17272e0d",
  line: { width: 0 },
};
const LINE_OF_TEXT = /\S.{0,124}(?=\s|$)|\S{125}/g;
const X_BY_TYPE = { date: "%{x|%Y-%m-%d}" };
const TRACES = { line: lineTraces, points: pointTraces, heatMap: heatMapTraces };

/** An axis is `{title, zone, …}` with any of Plotly's own settings. With a zone it shows time. */
export function axisTitle({ title, zone }) {
  return zone ? `${title} (${shownZone(zone)})` : title;
}

export function tracesOf(allSeries, { x, y }) {
  const across = x.zone ? "%{x|%Y-%m-%d %H:%M}" : (X_BY_TYPE[x.type] ?? "%{x:.4~r}");
  const place = `${asText(axisTitle(x))}: ${across}<br>${asText(axisTitle(y))}: %{y:.4~r}`;
  return allSeries.flatMap((series) => {
    // Users' text goes in by reference, since a template would expand any %{…} in it.
    const note = series.text ? "<br>%{text}" : "";
    const base = {
      name: asText(series.name),
      x: x.zone ? series.x.map((instant) => wallClock(instant, x.zone)) : series.x,
      y: series.y,
      text: series.text?.map(asText),
      legendgroup: asText(series.group ?? series.name),
      showlegend: series.inLegend ?? true,
      hovertemplate: `<b>%{fullData.name}</b><br>${place}${note}<extra></extra>`,
    };
    return TRACES[series.kind](series, base);
  });
}

export function layoutOf(allSeries, { x, y }, shaded = []) {
  const placed = (across) => (x.zone ? wallClock(across, x.zone) : across);
  const shade = ([from, to]) => ({ ...SHADE, x0: placed(from), x1: placed(to) });
  return {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12.5, color: "#55666e" },
    margin: { l: 56, r: 12, t: 12, b: 44 },
    showlegend: allSeries.length > 1,
    legend: {
      orientation: "h",
      x: 0,
      y: 1.02,
      yanchor: "bottom",
      font: { color: INK },
      traceorder: "normal",
    },
    separators: ".\u202f",
    hovermode: "closest",
    hoverlabel: { bgcolor: "#fff", bordercolor: "#b9c5ca", font: { color: INK }, align: "left" },
    // On a touch screen a drag has to scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    shapes: shaded.map(shade),
    xaxis: axisOf(x.zone ? { ...timeSettings(allSeries, x.zone), ...x } : x),
    yaxis: axisOf(y),
  };
}

/** Plotly does not wrap text, so the `notes` under the title are broken into lines here. */
export function titleOf(title, notes) {
  const lines = notes.filter(Boolean).flatMap((note) => note.match(LINE_OF_TEXT) ?? []);
  const words = { text: asText(title), subtitle: { text: lines.map(asText).join("<br>") } };
  return {
    title: { ...words, x: 0.02, y: 0.96, yanchor: "top", font: { color: INK } },
    margin: { l: 72, r: 32, t: 100 + 18 * lines.length, b: 60 },
  };
}

/** Plotly would spread a single time over an axis of two milliseconds, and slant the dates. */
function timeSettings(allSeries, zone) {
  const [first, ...others] = new Set(allSeries.flatMap((series) => series.x));
  if (!first || others.length) return { tickangle: 0 };
  const range = [2.5, -2.5].map((days) => wallClock(daysBefore(first, days), zone));
  return { tickangle: 0, range, nticks: 6 };
}

function axisOf({ title, zone, ...settings }) {
  return {
    title: { text: asText(axisTitle({ title, zone })), standoff: 10, font: { size: 13 } },
    ticks: "outside",
    ticklen: 4,
    tickcolor: "#b9c5ca",
    type: zone ? "date" : "linear",
    gridcolor: "#edf1f2",
    linecolor: "#b9c5ca",
    showline: true,
    zeroline: false,
    automargin: true,
    exponentformat: "power",
    minexponent: 5,
    ...structuredClone(settings),
  };
}

function lineTraces(
  { colour, dash, symbol, width = 2, size = 6, shape, lower, upper, marked, faint },
  base,
) {
  const trace = {
    ...base,
    mode: marked || base.x.length === 1 ? "lines+markers" : "lines",
    line: { color: colour, dash, width, shape },
    marker: { color: colour, symbol, size },
  };
  if (!lower) return [trace];
  const { x, legendgroup } = base;
  const edge = {
    x,
    legendgroup,
    mode: "lines",
    line: { width: 0 },
    showlegend: false,
    hoverinfo: "skip",
  };
  return [
    { ...edge, y: lower },
    { ...edge, y: upper, fill: "tonexty", fillcolor: colour + (faint ? "0f" : "26") },
    trace,
  ];
}

function pointTraces({ colour, symbol, size = 7, y, lower, upper, joined }, base) {
  const bars = lower && {
    array: upper.map((limit, at) => (limit === null ? null : limit - y[at])),
    arrayminus: lower.map((limit, at) => (limit === null ? null : y[at] - limit)),
    color: colour,
    thickness: 1,
    width: 3,
  };
  const path = {
    mode: joined ? "lines+markers" : "markers",
    line: { color: colour, width: 1, shape: "hv" },
  };
  return [{ ...base, ...path, marker: { color: colour, symbol, size }, error_y: bars }];
}

function heatMapTraces({ z }, base) {
  const title = { text: base.name, side: "right", font: { size: 13 } };
  const colorbar = { title, thickness: 12, outlinewidth: 0 };
  const hovertemplate = base.hovertemplate.replace("</b>", ": %{z:.3~g}</b>");
  const scale = { colorscale: SLUDGE_SCALE, colorbar, zmin: 0, showlegend: false };
  return [{ ...base, ...scale, type: "heatmap", z, transpose: true, hovertemplate }];
}
