// A field for the size distributions of a stirred test, which come from a sizer's file.

import { setValue, valueAt } from "../forms/fields.js";
import { el, fill } from "../shell/dom.js";
import { counted, figure, quantity } from "../shell/numbers.js";
import { facts } from "../shell/widgets.js";
import { sizerFile } from "../simulations/sizer-file.js";

const NAMES = ["times_s", "edges_um", "volume_percent"];

/** The distributions go under `path`, and the name of their source under `source`. */
export function sizesOverTime(path) {
  const [summary, fault] = [el("div"), el("p.fault", { role: "alert" })];
  let held;

  function hold(series, source) {
    held = { series, source };
    fill(summary, facts([["Source", source], ...(series ? factsOf(series) : [])]));
  }

  const file = sizerFile("With a measurement for each time", ({ series }, name) => {
    hold(series, name);
    made.blame(series ? "" : "This file has no times, and a calibration needs them.");
  });
  const made = {
    node: el("div.field.wide", summary, fault, file.node),
    fields: () => [made],
    owns: (other) => other === path || NAMES.some((name) => other.startsWith(`${path}.${name}`)),
    show: (request) => hold(valueAt(request, path), request.source),
    collect(request) {
      if (!held.series) throw new RangeError("Choose a file whose measurements have times.");
      NAMES.forEach((name) => setValue(request, `${path}.${name}`, held.series[name]));
      request.source = held.source;
    },
    blame: (message) => (fault.textContent = message),
  };
  return made;
}

function factsOf({ times_s, edges_um }) {
  const duration = quantity(times_s.at(-1) - times_s[0], "s");
  const span = `${figure(edges_um[0])} to ${quantity(edges_um.at(-1), "µm")}`;
  return [
    ["Times", `${counted(times_s.length, "distribution")} in ${duration}`],
    ["Classes", `${figure(edges_um.length - 1)}, from ${span}`],
  ];
}
