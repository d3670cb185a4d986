// Any quantity over time. The service thins the series, so a zoom asks it for the detail.

import { choice } from "../forms/fields.js";
import { nameOf } from "../plants/frame.js";
import { plantTime } from "../plots/axes.js";
import { save } from "../plots/downloads.js";
import { plot } from "../plots/plot.js";
import { line, look } from "../plots/series.js";
import { get, getFile, newestOnly, plantPath } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { counted, figure } from "../shell/numbers.js";
import { labelOf, loadQuantities } from "../shell/quantities.js";
import { remember } from "../shell/router.js";
import { explained } from "../shell/terms.js";
import { daysBefore, instantOf } from "../shell/times.js";
import { unitFor } from "../shell/units.js";
import { button, chapter, explain } from "../shell/widgets.js";

const MOST_MARKED = 120;

/** `latest` has the newest value of each quantity. Gives the `node`, and `showDays`. */
export async function quantityHistory(plant, latest, first, days) {
  const quantities = (await loadQuantities()).filter(({ name }) => name in latest);
  const choices = quantities.map(({ name, label }) => [name, label]);
  const chooser = choice("quantity", "Quantity", choices);
  const holder = el("div");
  let quantity, chart;

  function open() {
    quantity = chooser.input.value;
    const label = labelOf(quantity, quantities);
    chart = plot({
      title: `${label} over time`,
      subject: nameOf(plant),
      x: plantTime(plant),
      y: { title: unitFor(plant, quantity).titled(label) },
      onZoom: (range) => update(range).catch(explain),
    });
    fill(holder, chart.node);
    return update();
  }

  async function load(range) {
    const [from, to] = range
      ? range.map((wall) => new Date(instantOf(wall, plant.timezone)).toISOString())
      : [Number.isFinite(days) ? daysBefore(latest[quantity].measured_at, days) : null];
    const [path, query] = [plantPath(plant.id, "measurements", "series"), { quantity, from, to }];
    const whole = await get(path, query);
    const ofTank = async (tank) => ({ tank, ...(await get(path, { ...query, tank })) });
    const all = [whole, ...(await Promise.all(whole.tanks.map(ofTank)))];
    return all.filter(({ count }) => count > 0);
  }

  const update = newestOnly(load, (found, range) => {
    const seriesOf = ({ tank, measured_at, value, count }, n) =>
      line(
        tank ? `Tank ${tank}` : labelOf(quantity, quantities),
        measured_at,
        value.map(unitFor(plant, quantity).shown),
        { ...look(n), marked: count <= MOST_MARKED, width: 1.5 },
      );
    const note = `${countsInWords(found)} ${explained(quantity) ?? ""}`;
    chart.draw(found.map(seriesOf), { note, zoomed: !!range, x: range && { range } });
  });

  async function download() {
    const file = await getFile(plantPath(plant.id, "measurements"), { quantity, format: "csv" });
    save(file, `${plant.id} ${quantity}`, "csv");
  }

  chooser.show({ quantity: first });
  chooser.input.addEventListener("change", () => {
    remember({ quantity: chooser.input.value });
    open().catch(explain);
  });
  await open();
  const controls = el("div.chooser", chooser.node, button("Download every value", download));
  const subtitle = "Drag to zoom. The download is the whole history, in metric units and UTC.";
  return {
    node: chapter("Measurements over time", subtitle, controls, holder),
    showDays: (count) => ((days = count), update()),
  };
}

function countsInWords(found) {
  const total = (of) => found.reduce((sum, each) => sum + of(each), 0);
  const [count, drawn] = [total((each) => each.count), total((each) => each.value.length)];
  const thinned = count > drawn ? `, thinned to ${figure(drawn)} with the peaks kept` : "";
  return `${counted(count, "good value")}${thinned}.`;
}
