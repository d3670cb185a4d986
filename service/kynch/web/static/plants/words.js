// The service's sentences and flows, as a plant's pages write them.

import { figure, NONE, rounded } from "../shell/numbers.js";
import { inPlantTime } from "../shell/times.js";
import { unitsOf } from "../shell/units.js";

const KINDS = { "m³/h": "flow", "g/L": "solids", "m/h": "velocity", "m²": "area", m: "length" };
const NUMBER = String.raw`\d+(?:,\d{3})*(?:\.\d+)?`;
const AMOUNT = new RegExp(
  String.raw`(?<![\w.])(?:(${NUMBER}) to )?(${NUMBER}) (m³/h|g/L|m/h|m²|m|MGD|mg/L)(?![\w³/])`,
  "g",
);

/** A message with its times on the plant's clock, and its amounts in the plant's units. */
export function inPlantWords(message, plant) {
  function reworded(_, from, to, symbol) {
    const unit = unitsOf(plant)[KINDS[symbol]];
    const converts = unit && unit.symbol !== symbol;
    const written = (text) =>
      converts ? unit.figure(Number(text.replaceAll(",", ""))) : text.replaceAll(",", "\u202f");
    return `${from ? `${written(from)} to ` : ""}${written(to)}\u00a0${unit?.symbol ?? symbol}`;
  }
  return inPlantTime(message, plant.timezone).replace(AMOUNT, reworded);
}

/** To three digits, as the service's advice has it, so that the two never differ. */
export function flowFigure(m3_h, plant) {
  const shown = unitsOf(plant).flow.shown(m3_h);
  return shown === null ? NONE : figure(shown < 1e-3 ? 0 : rounded(shown, 3));
}

export function flowInWords(m3_h, plant) {
  const written = flowFigure(m3_h, plant);
  return written === NONE ? NONE : `${written}\u00a0${unitsOf(plant).flow.symbol}`;
}

export function percent(share) {
  return share === null ? NONE : `${figure(Math.round(100 * share))}\u00a0%`;
}

export function hoursInWords(hours) {
  if (hours < 1) return `${Math.max(1, Math.round(60 * hours))}\u00a0min`;
  return `${figure(hours, 2)}\u00a0h`;
}
