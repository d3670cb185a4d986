// The units that a plant's pages are shown in. The API always speaks those that end its names.

import { figure, NONE, quantity } from "./numbers.js";

const FOOT = 0.3048;
const GALLON = 0.003785411784;
const POUND = 0.45359237;

/**
 * `factor` is the unit in the API's own, and `zero` its reading where the API's reads nought.
 * `size` is for `parseNumber`.
 */
function unit(symbol, factor, decimals, size, zero = 0) {
  const isMissing = (value) => value === null || value === undefined;
  const shown = (value) => (isMissing(value) ? null : value / factor + zero);
  return {
    symbol,
    size,
    /** How many suit a column of a table. */
    decimals,
    shown,
    /** From what a user typed to what the API takes. */
    sent: (typed) => Number(((typed - zero) * factor).toPrecision(12)),
    figure: (value, digits) => (isMissing(value) ? NONE : figure(shown(value), digits)),
    written: (value, digits) => quantity(shown(value), symbol, digits),
    titled: (title) => `${title} (${symbol})`,
  };
}

export const GRAMS_PER_LITRE = unit("g/L", 1, 2, "small");
export const MILLIGRAMS_PER_LITRE = unit("mg/L", 0.001, 0, "large");

const SI = {
  flow: unit("m³/h", 1, 0),
  length: unit("m", 1, 2, "small"),
  area: unit("m²", 1, 0),
  volume: unit("m³", 1, 0),
  solids: GRAMS_PER_LITRE,
  effluent: unit("mg/L", 0.001, 1),
  velocity: unit("m/h", 1, 3, "small"),
  overflow: unit("m/h", 1, 2),
  flux: unit("kg/m²/h", 1, 1),
  temperature: unit("°C", 1, 1, "small"),
  index: unit("mL/g", 1, 0),
  settled: unit("mL/L", 1, 0),
};
const US = {
  ...SI,
  flow: unit("MGD", (1e6 * GALLON) / 24, 2),
  length: unit("ft", FOOT, 1, "small"),
  area: unit("ft²", FOOT ** 2, 0),
  volume: unit("MG", 1e6 * GALLON, 2),
  solids: MILLIGRAMS_PER_LITRE,
  velocity: unit("ft/h", FOOT, 2, "small"),
  overflow: unit("gpd/ft²", GALLON / 24 / FOOT ** 2, 0),
  flux: unit("lb/d/ft²", POUND / 24 / FOOT ** 2, 1),
  temperature: unit("°F", 5 / 9, 1, "small", 32),
};
const KIND_BY_ENDING = {
  effluent_g_l: "effluent",
  _m3_h: "flow",
  _kg_m2_h: "flux",
  _m_h: "velocity",
  _g_l: "solids",
  _ml_g: "index",
  _ml_l: "settled",
  _m2: "area",
  _m3: "volume",
  _m: "length",
  _c: "temperature",
};

/** The units by kind, such as `unitsOf(plant).flow.written(900)`. */
export function unitsOf(plant) {
  return plant?.units === "us" ? US : SI;
}

/** The unit to show a field of the API in, by the ending of its name. */
export function unitFor(plant, name, apiSymbol = "") {
  const [, kind] = Object.entries(KIND_BY_ENDING).find(([ending]) => name.endsWith(ending)) ?? [];
  return unitsOf(plant)[kind] ?? unit(apiSymbol, 1, 2);
}
