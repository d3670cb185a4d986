// Each tank with its load, and a section through it that shows its blanket.

import { flowInWords, hoursInWords, percent } from "../plants/words.js";
import { el } from "../shell/dom.js";
import { fixed } from "../shell/numbers.js";
import { unitsOf } from "../shell/units.js";
import { badge, facts } from "../shell/widgets.js";

const USUAL_DEPTH_M = 4;

export function tankCards(plant, assessment) {
  const cards = assessment.tanks.map((tank) => tankCard(plant, tank, assessment.status));
  return el("div.tanks", cards);
}

function tankCard(plant, tank, status) {
  const { length, overflow, flux } = unitsOf(plant);
  const head = el("div.heading", el("h3", `Tank ${tank.id}`), stateOf(tank, status));
  if (!tank.in_service) return el("section.card.tank.idle", head);
  const height = (metres) =>
    `${fixed(length.shown(metres), length.decimals)}\u00a0${length.symbol}`;
  const { blanket_height_m: blanket, blanket_limit_m: limit, utilisation } = tank;
  const rows = facts([
    ["Blanket", blanket === null ? "No recent reading" : el("strong", height(blanket))],
    limit !== null && ["Its limit", height(limit)],
    tank.inflow_m3_h !== null && ["Inflow", flowInWords(tank.inflow_m3_h, plant)],
    tank.inflow_m3_h === null && ["Safe inflow", flowInWords(tank.safe_inflow_m3_h, plant)],
    utilisation !== null && ["Capacity used", percent(utilisation)],
    tank.solids_loading_kg_m2_h !== null && [
      "Solids loading",
      flux.written(tank.solids_loading_kg_m2_h, 2),
    ],
    tank.surface_overflow_m_h !== null && [
      "Overflow rate",
      overflow.written(tank.surface_overflow_m_h, 2),
    ],
  ]);
  const drawing = blanket !== null && section(plant, tank);
  return el("section.card.tank", head, el("div.body", drawing, rows));
}

function stateOf(tank, status) {
  const { blanket_height_m: blanket, blanket_limit_m: limit, inflow_m3_h: inflow } = tank;
  if (!tank.in_service) return badge("quiet", "Out of service");
  if (blanket !== null && limit !== null && blanket >= limit) {
    return badge("bad", "Blanket at its limit");
  }
  const isJudged = status !== "unknown";
  if (isJudged && inflow > tank.capacity_m3_h) return badge("bad", "Overloaded");
  if (tank.hours_to_limit === 0) return badge("caution", "Forecast at its limit");
  if (tank.hours_to_limit !== null) {
    return badge("caution", `Limit in ${hoursInWords(tank.hours_to_limit)}`);
  }
  if (!isJudged) return null;
  return inflow > tank.safe_inflow_m3_h ? badge("caution", "Watch") : badge("good", "Safe");
}

/** The figures stand beside it, so a screen reader is spared the drawing. */
function section(plant, { id, blanket_height_m: blanket, blanket_limit_m: limit }) {
  const built = plant.tanks.find((tank) => tank.id === id)?.depth_m;
  const depth = Math.max(built ?? USUAL_DEPTH_M, blanket, limit);
  const upTo = (metres) => ({ style: `height: ${((100 * metres) / depth).toFixed(1)}%` });
  return el(
    "div.section",
    { "aria-hidden": "true" },
    el("div.sludge", upTo(blanket)),
    limit !== null && el("div.limit", upTo(limit), el("span", "limit")),
  );
}
