// The answer: the status in words, the advice, and the inflow against what the tanks can take.

import { flowFigure, flowInWords, percent, threeDigits } from "../plants/words.js";
import { el } from "../shell/dom.js";
import { quantity } from "../shell/numbers.js";
import { unitsOf } from "../shell/units.js";
import { badge, tile, tiles } from "../shell/widgets.js";

export const STATUSES = {
  overloaded: { tone: "bad", word: "Overloaded", meaning: "The inflow is above the capacity" },
  watch: { tone: "caution", word: "Watch", meaning: "The inflow is above the safe inflow" },
  unknown: { tone: "quiet", word: "Not known" },
  ok: { tone: "good", word: "Safe" },
};
export const BLANKET_AT_RISK = { tone: "caution", word: "Watch the blanket" };
const BLANKET_CODES = ["blanket_at_limit", "blanket_forecast"];

/** A safe inflow is not shown as all clear while a blanket is, or will be, at its limit. */
export function standingOf({ status, hours_to_limit, notices = [], notice_codes }) {
  const codes = notice_codes ?? notices.map(({ code }) => code);
  const atRisk = hours_to_limit !== null || codes.some((code) => BLANKET_CODES.includes(code));
  return status === "ok" && atRisk ? BLANKET_AT_RISK : STATUSES[status];
}

export function statusBadge(verdict) {
  const { tone, word } = standingOf(verdict);
  return badge(tone, word);
}

/** The head of an answer: a sign, a word or two, and a sentence. */
export function banner({ tone, word, meaning }, sentence, ...actions) {
  return el(
    `div.banner.${tone}`,
    el("h2", word, meaning && [el("span.unseen", ". "), el("span.meaning", meaning)]),
    el("p.advice", sentence),
    actions.some(Boolean) && el("div.actions", actions),
  );
}

export function answerCard(plant, assessment, ...actions) {
  const hasFigures = assessment.capacity_m3_h !== null;
  return el(
    "section.card.answer",
    banner(standingOf(assessment), assessment.advice, ...actions),
    hasFigures && el("div.stack", figures(plant, assessment), gauge(plant, assessment)),
  );
}

function figures(plant, assessment) {
  const { inflow_m3_h, utilisation, capacity_lower_m3_h, capacity_upper_m3_h } = assessment;
  const flow = (label, value, detail) =>
    tile(label, flowFigure(value, plant), value !== null && unitsOf(plant).flow.symbol, detail);
  const range = [capacity_lower_m3_h, capacity_upper_m3_h].map((end) => flowFigure(end, plant));
  return tiles(
    flow("Inflow", inflow_m3_h, utilisation !== null && `${percent(utilisation)} of the capacity`),
    flow("Safe inflow", assessment.safe_inflow_m3_h, marginInWords(plant, assessment)),
    flow("Capacity", assessment.capacity_m3_h, `95 % range ${range.join(" to ")}`),
  );
}

/** The difference of the figures as they are shown, so that a reader's own sum agrees. */
function marginInWords(plant, { inflow_m3_h: inflow, safe_inflow_m3_h: safe, stale }) {
  if (inflow === null || stale) return null;
  const { flow } = unitsOf(plant);
  const gap = Math.abs(threeDigits(flow.shown(safe)) - threeDigits(flow.shown(inflow)));
  if (!gap) return "The inflow is at it";
  const margin = quantity(gap, flow.symbol);
  return inflow <= safe ? `${margin} to spare` : `Exceeded by ${margin}`;
}

/** A scale of inflow, with the stretch of each status, the capacity's range and the inflow. */
function gauge(plant, assessment) {
  const { inflow_m3_h: inflow, safe_inflow_m3_h: safe, capacity_m3_h: capacity } = assessment;
  const { capacity_lower_m3_h: lower, capacity_upper_m3_h: upper } = assessment;
  if (!threeDigits(capacity)) return null;
  const end = Math.max(1.04 * upper, 1.45 * capacity, 1.08 * inflow);
  const share = (flow) => `${((100 * flow) / end).toFixed(2)}%`;
  const from = (start, stop) => ({ style: `left: ${share(start)}; width: ${share(stop - start)}` });
  const zone = (status, start, stop) =>
    el(`div.zone.${STATUSES[status].tone}`, from(start, stop), el("span", STATUSES[status].word));
  // Shifting a label by its own place on the scale keeps it within the scale's ends.
  const label = (flow, text) =>
    el("span.label", { style: `left: ${share(flow)}; translate: -${share(flow)}` }, text);
  const description =
    `An inflow is safe up to ${flowInWords(safe, plant)}, and overloads the tanks above ` +
    `${flowInWords(capacity, plant)}.`;
  return el(
    `div.gauge${assessment.stale ? ".doubtful" : ""}`,
    { role: "img", "aria-label": description },
    inflow !== null && el("div.above", label(inflow, `Inflow ${flowFigure(inflow, plant)}`)),
    el(
      "div.scale",
      zone("ok", 0, safe),
      zone("watch", safe, capacity),
      zone("overloaded", capacity, end),
      inflow !== null && el("div.needle", { style: `left: ${share(inflow)}` }),
    ),
    el("div.below", el("div.range", from(lower, upper)), label(capacity, "Capacity’s range")),
  );
}
