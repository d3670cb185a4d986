// Taking size distributions from a particle sizer's file.

import { dropZone } from "../forms/drop-zone.js";
import { choice } from "../forms/fields.js";
import { aside } from "../forms/groups.js";
import { post } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { quantity } from "../shell/numbers.js";
import { cautions, notice } from "../shell/widgets.js";
import { inWords } from "../upload/options.js";
import { questionForm } from "../upload/questions.js";

/** A part of a form. `use` takes the file as it was read, and its name, and says what to show. */
export function sizerFile(hint, use) {
  const found = el("div.stack");

  async function read(file, answers = {}) {
    try {
      const sizes = await post("size-distributions", file, answers);
      fill(found, use(sizes, file.name), cautions(sizes.warnings.map(inWords)));
    } catch (problem) {
      const asking = problem.errors && questionForm(problem, answers, (more) => read(file, more));
      fill(found, asking ?? notice("bad", inWords(problem.message)));
    }
  }

  return aside(el("div.stack", dropZone("Or drop a particle sizer’s file", hint, read), found));
}

/** Hands `take` the distribution of the first measurement, and then of any that is chosen. */
export function measurementChooser(measurements, fileName, take) {
  const entryOf = ({ label, d43_um }, at) => [
    at,
    `${label ?? at + 1}: D[4,3] ${quantity(d43_um, "µm")}`,
  ];
  const chooser = choice("measurement", `Measurement in ${fileName}`, measurements.map(entryOf));
  const takeChosen = () => take(measurements[chooser.input.value].distribution);
  chooser.input.addEventListener("change", takeChosen);
  takeChosen();
  return chooser.node;
}
