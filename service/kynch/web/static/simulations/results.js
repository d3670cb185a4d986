// What the results of simulations have in common.

import { CONCENTRATION, DEPTH } from "../plots/axes.js";
import { plot } from "../plots/plot.js";
import { heatMap, line, look, someOf } from "../plots/series.js";
import { el } from "../shell/dom.js";
import { counted, figure, quantity } from "../shell/numbers.js";
import { LAWS } from "./laws.js";

const PROFILES_SHOWN = 5;
const METHODS = { burger_diehl: "Bürger–Diehl", takacs: "Takács" };

export function profilePlots(profiles, times, unit, bias) {
  if (!profiles) return [];
  const { depth_m, concentration_g_l } = profiles;
  const profileAt = (at, n) =>
    line(quantity(times[at], unit), concentration_g_l[at], depth_m, look(n));
  return [
    plot({
      title: "Concentration over depth and time",
      x: { title: `Time (${unit})` },
      y: DEPTH,
      series: [heatMap(CONCENTRATION.title, times, depth_m, concentration_g_l)],
    }).node,
    plot({
      title: "Concentration profiles",
      x: CONCENTRATION,
      y: DEPTH,
      series: someOf(times, PROFILES_SHOWN, bias).map(profileAt),
    }).node,
  ];
}

/** What was simulated and how well, in small print. */
export function provenance({ sludge, diagnostics }) {
  const { method, steps, mass_error, solver_seconds } = diagnostics;
  const methodName = METHODS[method] ?? method.replaceAll("_", " ");
  return el(
    "p.muted",
    sludge && describe(sludge),
    `The method “${methodName}” took ${counted(steps, "step")} in `,
    `${quantity(solver_seconds, "s", 2)}, with a relative mass error of ${figure(mass_error, 2)}.`,
  );
}

function describe({ hindered, compression, plant }) {
  const { label, parameters } = LAWS[hindered.law];
  const worded = ([name, [symbol, unit]]) => `${symbol} ${quantity(hindered[name], unit)}`.trim();
  const values = Object.entries(parameters).map(worded).join(", ");
  const source = plant ? ` of the plant ${plant}` : "";
  return `${label} (${values})${source}, ${compression ? "with" : "without"} compression. `;
}
