// The state-point diagram of the tank that fails first.

import { fromZero } from "../plots/axes.js";
import { INK, line, look, points } from "../plots/series.js";
import { largest } from "../shell/numbers.js";
import { unitsOf } from "../shell/units.js";

export const HOW_TO_READ =
  "The tank copes while the state point lies under the settling flux, and the return line stays " +
  "under it to the right. The band is the flux’s 95 % range.";

export function diagramAxes(plant) {
  const { solids, flux } = unitsOf(plant);
  return { x: fromZero(solids.titled("Concentration")), y: fromZero(flux.titled("Solids flux")) };
}

/** The `series`, and the ranges of `x` and `y` that show them. */
export function diagramOf(plant, diagram) {
  const { solids, flux } = unitsOf(plant);
  const across = diagram.concentration_g_l.map(solids.shown);
  const [settling, lower, upper, overflow, underflow] = [
    "settling_flux",
    "settling_flux_lower",
    "settling_flux_upper",
    "overflow_line",
    "underflow_line",
  ].map((name) => diagram[`${name}_kg_m2_h`].map(flux.shown));
  const state = [
    [solids.shown(diagram.state_point_g_l)],
    [flux.shown(diagram.state_point_flux_kg_m2_h)],
  ];
  const ceiling = Math.max(underflow[0], Math.min(largest(upper), 1.6 * largest(settling)));
  return {
    series: [
      line("Settling flux", across, settling, { lower, upper, width: 2.5 }),
      line("Inflow line", across, overflow, { colour: INK, dash: "dot", width: 1.5 }),
      line("Return line", across, underflow, look(1)),
      points("State point", ...state, { colour: INK, symbol: "diamond", size: 13 }),
    ],
    x: { range: [0, across.at(-1)] },
    y: { range: [0, 1.08 * ceiling] },
  };
}
