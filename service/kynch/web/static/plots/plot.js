// A plot in a card, with its title and its downloads.

import { el, fill } from "../shell/dom.js";
import { button } from "../shell/widgets.js";
import { csvOf, save } from "./downloads.js";
import { axisTitle, layoutOf, titleOf, tracesOf } from "./figure.js";
import { loadPlotly } from "./plotly.js";

const PICTURE_SIZE = { width: 480, height: 320 };

/**
 * `x` and `y` are axes, and `size` is "low" or "tall". `subject` names the plant in the PNG.
 * `onZoom` is given the range of x, or null for the whole, and is to draw the plot again.
 */
export function plot({ title, note, subject, x, y, size, controls, series, onZoom }) {
  const label = `${title}: ${axisTitle(y)} against ${axisTitle(x)}. The CSV has its numbers.`;
  const canvas = el("kynch-plot", { role: "img", "aria-label": label });
  const caption = el("p.muted", note);
  let shown = { series: [], axes: { x, y } };

  const resetZoom = button("Reset zoom", () => zoomTo(null), ".small");
  const png = download("PNG", () => canvas.toPng(titleOf(title, [subject, caption.textContent])));
  const csv = download("CSV", () => csvOf(shown.series, shown.axes));

  function download(format, make) {
    const node = button(
      format,
      async () => save(await make(), title, format.toLowerCase()),
      ".small",
    );
    node.ariaLabel = `Download ${title} as ${format}`;
    return node;
  }

  /** `changes` may hold a `note`, settings for `x` and `y`, and ranges of x that are `shaded`. */
  function draw(series, changes = {}) {
    const axes = { x: { ...x, ...changes.x }, y: { ...y, ...changes.y } };
    shown = { series: series.filter((each) => each?.x?.length), axes, changes };
    if (changes.note) fill(caption, changes.note);
    resetZoom.hidden = !changes.zoomed;
    return canvas.show(tracesOf(shown.series, axes), layoutOf(shown.series, axes, changes.shaded));
  }

  function zoomTo(range) {
    if (!range && document.activeElement === resetZoom) png.focus();
    resetZoom.hidden = false;
    if (onZoom) return onZoom(range);
    if (!range) return draw(shown.series, shown.changes);
  }

  canvas.addEventListener("zoom", ({ detail }) => {
    if ("xaxis.range[0]" in detail) zoomTo([detail["xaxis.range[0]"], detail["xaxis.range[1]"]]);
    else if ("yaxis.range[0]" in detail) resetZoom.hidden = false;
    else if (Object.keys(detail).some((name) => name.includes("range"))) zoomTo(null);
  });
  resetZoom.hidden = true;
  if (series) draw(series);
  const actions = el("div.actions", resetZoom, controls, png, csv);
  const head = el("figcaption", el("div.heading", el("h3", title), actions), caption);
  return { node: el(`figure.card.stack.plot${size ? `.${size}` : ""}`, head, canvas), draw };
}

/** A plot as an image that holds all of itself, for print. `x` and `y` add to the `axes`. */
export async function picture({ description, series, axes, x, y }) {
  const shown = { x: { ...axes.x, ...x }, y: { ...axes.y, ...y } };
  const figure = { data: tracesOf(series, shown), layout: layoutOf(series, shown) };
  const src = await (await loadPlotly()).toImage(figure, { format: "svg", ...PICTURE_SIZE });
  return el("img", { src, alt: description, ...PICTURE_SIZE });
}
