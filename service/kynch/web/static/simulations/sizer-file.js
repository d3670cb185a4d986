// Taking a size distribution from a particle sizer's file.

import { dropZone } from "../forms/drop-zone.js";
import { choice } from "../forms/fields.js";
import { aside } from "../forms/groups.js";
import { post } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { quantity } from "../shell/numbers.js";
import { cautions } from "../shell/widgets.js";

/** A part of a form that hands the chosen measurement's distribution to `take`. */
export function sizerFile(take) {
  const found = el("div.stack");

  async function read(file) {
    const { measurements, warnings } = await post("size-distributions", file);
    const entryOf = ({ label, d43_um }, at) => [
      at,
      `${label ?? at + 1}: D[4,3] ${quantity(d43_um, "µm")}`,
    ];
    const chooser = choice("measurement", `Measurement in ${file.name}`, measurements.map(entryOf));
    const takeChosen = () => take(measurements[chooser.input.value].distribution);
    chooser.input.addEventListener("change", takeChosen);
    takeChosen();
    fill(found, chooser.node, cautions(warnings));
  }

  const zone = dropZone("Or drop a particle sizer’s file", "Such as a Mastersizer export", read);
  return aside(el("div.stack", zone, found));
}
