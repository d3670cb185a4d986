// Taking a size distribution from a particle sizer's file.

import { dropZone } from "../forms/drop-zone.js";
import { choice } from "../forms/fields.js";
import { aside } from "../forms/groups.js";
import { post } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { quantity } from "../shell/numbers.js";
import { cautions, notice } from "../shell/widgets.js";
import { inWords } from "../upload/options.js";
import { questionForm } from "../upload/questions.js";

/** A part of a form that hands the chosen measurement's distribution to `take`. */
export function sizerFile(take) {
  const found = el("div.stack");

  async function read(file, answers = {}) {
    try {
      offer(await post("size-distributions", file, answers), file.name);
    } catch (problem) {
      const asking = problem.errors && questionForm(problem, answers, (more) => read(file, more));
      fill(found, asking ?? notice("bad", inWords(problem.message)));
    }
  }

  function offer({ measurements, warnings }, fileName) {
    const entryOf = ({ label, d43_um }, at) => [
      at,
      `${label ?? at + 1}: D[4,3] ${quantity(d43_um, "µm")}`,
    ];
    const chooser = choice("measurement", `Measurement in ${fileName}`, measurements.map(entryOf));
    const takeChosen = () => take(measurements[chooser.input.value].distribution);
    chooser.input.addEventListener("change", takeChosen);
    takeChosen();
    fill(found, chooser.node, cautions(warnings.map(inWords)));
  }

  const zone = dropZone("Or drop a particle sizer’s file", "Such as a Mastersizer export", read);
  return aside(el("div.stack", zone, found));
}
