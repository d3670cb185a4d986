// The service's sentences and flows, as a plant's pages write them.

import { figure, NONE, quantity, rounded } from "../shell/numbers.js";
import { inPlantTime } from "../shell/times.js";
import { unitsOf } from "../shell/units.js";

const KINDS = { "m³/h": "flow", "g/L": "solids", "m/h": "velocity", "m²": "area", m: "length" };
const FIELDS = {
  aeration_volume_m3: "aeration volume",
  depth_m: "depth",
  max_underflow_m3_h: "largest return flow",
  mlss_g_l: "the MLSS",
};
const FIELD = new RegExp(String.raw`\b(${Object.keys(FIELDS).join("|")})\b`, "g");
const NUMBER = String.raw`\d+(?:,\d{3})*(?:\.\d+)?`;
const AMOUNT = new RegExp(
  String.raw`(?<![\w.])(?:(${NUMBER}) to )?(${NUMBER}) (m³/h|g/L|m/h|m²|m|MGD|mg/L)(?![\w³/])`,
  "g",
);

/** A message with the plant's clock and units, and with words for the API's field names. */
export function inPlantWords(message, plant) {
  function reworded(_, from, to, symbol) {
    const unit = unitsOf(plant)[KINDS[symbol]];
    const converts = unit && unit.symbol !== symbol;
    function written(text) {
      const value = Number(text.replaceAll(",", ""));
      if (converts) return unit.figure(value);
      return /\.\d{4}/.test(text) ? figure(value) : text.replaceAll(",", "\u202f");
    }
    return `${from ? `${written(from)} to ` : ""}${written(to)}\u00a0${unit?.symbol ?? symbol}`;
  }
  return inPlantTime(message, plant.timezone)
    .replace(AMOUNT, reworded)
    .replace(FIELD, (name) => FIELDS[name]);
}

/** To three digits, as the service's advice has it. A limit is rounded to its safe side. */
export function threeDigits(value, rounding = Math.round) {
  if (value === null) return null;
  if (value < 1e-6) return 0;
  const step = 10 ** (Math.floor(Math.log10(value)) - 2);
  return rounded(rounding(rounded(value / step, 9)) * step, 3);
}

export function flowFigure(m3_h, plant) {
  return figure(threeDigits(unitsOf(plant).flow.shown(m3_h)));
}

export const flowInWords = (m3_h, plant, rounding) => inWords(m3_h, unitsOf(plant).flow, rounding);

export const solidsInWords = (g_l, plant, rounding) =>
  inWords(g_l, unitsOf(plant).solids, rounding);

function inWords(value, unit, rounding) {
  return quantity(threeDigits(unit.shown(value), rounding), unit.symbol);
}

export function percent(share) {
  return share === null ? NONE : `${figure(Math.round(100 * share))}\u00a0%`;
}

export function hoursInWords(hours) {
  if (hours < 1) return `${Math.max(1, Math.round(60 * hours))}\u00a0min`;
  return `${figure(hours, 2)}\u00a0h`;
}
