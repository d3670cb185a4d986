// The only module that knows Plotly's script, which is large and is loaded on first use.

import { el } from "../shell/dom.js";

const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "reset" };
let loading;

/** An element that draws its figure whenever it has room, and frees it when it leaves the page. */
class PlotElement extends HTMLElement {
  #figure;
  #canvas = el("div");
  #resizes = new ResizeObserver(() => this.#draw());

  connectedCallback() {
    this.append(this.#canvas);
    this.#resizes.observe(this);
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
    window.Plotly?.purge(this.#canvas);
  }

  /** Zooming fires a `zoom` event, whose `detail` is Plotly's account of the change. */
  show(data, layout) {
    this.#figure = { data, layout };
    this.ariaBusy = "true";
    return this.#draw();
  }

  async toPng(layoutChanges) {
    const Plotly = await loadPlotly();
    const figure = {
      data: this.#canvas.data,
      layout: { ...this.#canvas.layout, ...layoutChanges },
    };
    return Plotly.toImage(figure, { format: "png", width: 960, height: 560, scale: 2 });
  }

  async #draw() {
    const Plotly = await loadPlotly().catch(() => null);
    if (!Plotly)
      return this.replaceChildren(el("p.fault", "The plot did not load. Reload the page."));
    if (!this.#figure || !this.clientWidth) return;
    const isNew = !this.#canvas.data;
    // Plotly writes the zoom into the layout that it is given, so a resize keeps it.
    const size = { width: this.clientWidth, height: this.clientHeight };
    const drawn = Plotly.react(
      this.#canvas,
      this.#figure.data,
      { ...this.#figure.layout, ...size },
      CONFIG,
    );
    const onZoom = (detail) => this.dispatchEvent(new CustomEvent("zoom", { detail }));
    if (isNew) this.#canvas.on("plotly_relayout", onZoom);
    await drawn;
    this.ariaBusy = "false";
  }
}

customElements.define("kynch-plot", PlotElement);

/** Plotly reads a subset of HTML in every label. */
export function asText(text) {
  return String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

export function loadPlotly() {
  loading ??= new Promise((resolve, reject) => {
    const onload = () => resolve(window.Plotly);
    document.head.append(el("script", { src: "vendor/plotly.min.js", onload, onerror: reject }));
  });
  return loading;
}
