// The case that is tried: what a URL asks for, and what stands in for inputs that are lacking.

import { INPUT_LABELS } from "../assessment/inputs.js";

const TANK_LISTS = ["out_of_service", "in_service"];
const TYPICAL = { mlss_g_l: 3.5, ssvi_ml_g: 100 };
const TYPICAL_RATES_M_H = { inflow_m3_h: 0.8, underflow_m3_h: 0.5 };

/** The what-ifs in a URL, as the assessment takes them. A tank's id holds no line break. */
export function whatIfsOf(query) {
  const given = (names) => names.filter((name) => query[name]);
  return Object.fromEntries([
    ...given(Object.keys(INPUT_LABELS)).map((name) => [name, Number(query[name])]),
    ...given(TANK_LISTS).map((name) => [name, query[name].split("\n")]),
  ]);
}

export function asUrlQuery(whatIfs) {
  const written = ([name, value]) => [name, Array.isArray(value) ? value.join("\n") : value];
  return Object.fromEntries(Object.entries(whatIfs).map(written));
}

/**
 * The inputs that can be changed, each with its `name` and its `usual` value, which for an inflow
 * is the line's own. One that is lacking gets a typical value.
 */
export function changeable({ inputs, index, tanks }) {
  const area = tanks.reduce((sum, tank) => sum + tank.area_m2, 0);
  const goesByTests = !index && "zone_velocity_m_h" in inputs;
  const indices = goesByTests ? [] : [`${index ?? "ssvi"}_ml_g`];
  return ["inflow_m3_h", "underflow_m3_h", "mlss_g_l", ...indices].map((name) => {
    const typical = TYPICAL[name] ?? Math.ceil(area * TYPICAL_RATES_M_H[name]);
    const input = inputs[name];
    return { name, input, typical, usual: input?.value ?? typical };
  });
}
