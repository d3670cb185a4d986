// A forecast in words and plots.

import { banner } from "../assessment/status.js";
import { nameOf, plantLink } from "../plants/frame.js";
import { flowFigure, flowInWords, hoursInWords, inPlantWords, percent } from "../plants/words.js";
import { fromZero, plantTime } from "../plots/axes.js";
import { plot } from "../plots/plot.js";
import { BAD, INK, line, look, points } from "../plots/series.js";
import { el } from "../shell/dom.js";
import { figure, fixed } from "../shell/numbers.js";
import { daysBefore, minuteOf } from "../shell/times.js";
import { unitsOf } from "../shell/units.js";
import { cautions, tile, tiles } from "../shell/widgets.js";

// Above this chance the top of the 95 % band passes the limit.
const NOTABLE_CHANCE = 0.025;

const USUAL_FLOWS = "Outside a storm, they go from the present flows back to the usual daily ones.";

const timeAfter = (at, hours) => daysBefore(at, -hours / 24);

/** `advised` is the forecast of the same storm with the return flow that is advised. */
export function outlook(plant, forecast, advised) {
  const told = (severity) =>
    forecast.notices
      .filter((each) => each.severity === severity && each.code !== "usual_flow_assumed")
      .map(({ code, detail }) =>
        code === "no_calibration" ? uncalibrated(plant) : inPlantWords(detail, plant),
      );
  const sentence = forecast.advice
    ? adviceInWords(plant, forecast)
    : outlookInWords(plant, forecast);
  return [
    el(
      "section.card.answer",
      banner(standingOf(plant, forecast), sentence),
      el("div.stack", figures(plant, forecast)),
    ),
    blanketPlot(plant, forecast, advised),
    cautions(told("warning")),
    flowPlot(plant, forecast, [USUAL_FLOWS, ...told("info")].join(" ")),
  ];
}

function uncalibrated(plant) {
  return [
    "The forecast has not been fitted to this tank’s measured blanket, so its band is wide. ",
    el("a", { href: plantLink(plant, "models") }, "Open the models"),
  ];
}

function standingOf(
  plant,
  { at, tank, hours_to_limit: hours, probability_of_limit, times_h, advice },
) {
  const meaning = advice
    ? `Tank ${tank} in this storm, if nothing is done`
    : `Tank ${tank}, next ${hoursInWords(times_h.at(-1))}`;
  if (hours === 0) return { tone: "bad", word: "The blanket is at its limit", meaning };
  if (hours !== null) {
    // A storm counts from when it is tried. Any other forecast may be some time old.
    const clock = minuteOf(timeAfter(at, hours), plant.timezone).slice(-5);
    return {
      tone: "bad",
      word: advice ? `Limit in ${hoursInWords(hours)}` : `Limit by ${clock}`,
      meaning,
    };
  }
  if (advice && advice.hours_to_limit !== null) {
    return {
      tone: "bad",
      word: `Tank ${advice.limiting_tank} reaches its limit`,
      meaning: "In this storm",
    };
  }
  if (probability_of_limit > NOTABLE_CHANCE) {
    return { tone: "caution", word: "Could reach the limit", meaning };
  }
  return { tone: "good", word: "Stays under the limit", meaning };
}

function outlookInWords(plant, { at, hours_to_limit: hours, probability_of_limit }) {
  if (hours === 0) return "Check the tank now, and raise the return flow if the pumps allow.";
  if (hours !== null) {
    const when = minuteOf(timeAfter(at, hours), plant.timezone);
    return `The blanket is expected at its limit by ${when}. Try the inflow as a storm for advice.`;
  }
  return probability_of_limit > NOTABLE_CHANCE
    ? "The likeliest blanket stays under its limit, but keep an eye on it."
    : "No action is needed if the flows go back to their usual daily course.";
}

/** The advice is for all tanks together, so it names the one that fares worst. */
function adviceInWords(plant, { advice, probability_of_limit, tank: shown }) {
  const { hours_to_limit: hours, limiting_tank: tank } = advice;
  const best = flowInWords(advice.underflow_m3_h, plant);
  const step = `Set the return flow to ${best}`;
  if (hours === null) {
    const worst = tank === shown ? "" : ` Tank ${tank} comes nearest to its limit.`;
    return probability_of_limit > NOTABLE_CHANCE
      ? `${step}, and every blanket should stay under its limit.${worst}`
      : `A return flow of ${best} would keep the blankets lowest.${worst}`;
  }
  if (!advice.safe_inflow_m3_h) {
    return `${step} and take in as little as you can: no inflow is safe for tank ${tank}.`;
  }
  const safe = flowInWords(advice.safe_inflow_m3_h, plant);
  const returned = flowInWords(advice.underflow_at_safe_inflow_m3_h, plant);
  return (
    `No return flow holds this storm, so hold the inflow to ${safe} and return ${returned}. ` +
    `If all of it must come in, a return flow of ${best} keeps the blankets lowest.`
  );
}

function figures(plant, { peak_blanket_m, blanket_limit_m, probability_of_limit, advice }) {
  const { length, flow } = unitsOf(plant);
  const height = (metres) => fixed(length.shown(metres), length.decimals);
  const limit = `The limit is ${height(blanket_limit_m)}\u00a0${length.symbol}`;
  return tiles(
    tile("Highest blanket", height(peak_blanket_m), length.symbol, limit),
    tile("Chance of the limit", chanceInWords(probability_of_limit)),
    advice &&
      tile(
        `Safe inflow for ${figure(advice.duration_h)}\u00a0h`,
        flowFigure(advice.safe_inflow_m3_h, plant),
        flow.symbol,
        advice.max_inflow_m3_h > 0 &&
          `An even chance at ${flowFigure(advice.max_inflow_m3_h, plant)}`,
      ),
  );
}

/** A forecast is never certain. */
function chanceInWords(chance) {
  if (chance < 0.01) return `<\u00a0${percent(0.01)}`;
  return chance > 0.99 ? `>\u00a0${percent(0.99)}` : percent(chance);
}

function blanketPlot(plant, forecast, advised) {
  const { at, measured, blanket_limit_m: limit, depth_m } = forecast;
  const { length } = unitsOf(plant);
  const timesOf = ({ times_h }) => times_h.map((hours) => timeAfter(at, hours));
  const heights = (metres) => metres.map(length.shown);
  const [past, coming] = [timesOf(measured), timesOf(forecast)];
  const ends = [past[0] ?? coming[0], coming.at(-1)];
  const chart = plot({
    title: `Blanket of tank ${forecast.tank}`,
    note:
      `From ${minuteOf(at, plant.timezone)}. The band holds 95 % of readings, and the top of ` +
      "the plot is the water’s surface.",
    subject: nameOf(plant),
    x: plantTime(plant),
    y: { title: length.titled("Blanket height"), range: heights([0, 1.01 * depth_m]) },
  });
  const band = {
    lower: heights(forecast.blanket_lower_m),
    upper: heights(forecast.blanket_upper_m),
  };
  const series = [
    points("Measured", past, heights(measured.blanket_height_m), { colour: INK, size: 4 }),
    line("Forecast", coming, heights(forecast.blanket_height_m), { ...band, width: 2.5 }),
    advised &&
      line("With the best return flow", coming, heights(advised.blanket_height_m), look(2)),
    line("Limit", ends, heights([limit, limit]), { colour: BAD, dash: "dash", width: 1.5 }),
  ];
  chart.draw(series, { shaded: [[ends[0], at]] });
  return chart.node;
}

function flowPlot(plant, { at, times_h, inflow_m3_h, underflow_m3_h }, note) {
  const { flow } = unitsOf(plant);
  const times = times_h.map((hours) => timeAfter(at, hours));
  const steps = (name, values, n) =>
    line(name, times, values.map(flow.shown), { ...look(n), shape: "hv" });
  return plot({
    title: "Flows that the forecast assumes",
    note,
    subject: nameOf(plant),
    x: plantTime(plant),
    y: fromZero(flow.titled("Flow")),
    size: "low",
    series: [steps("Inflow", inflow_m3_h, 0), steps("Return flow", underflow_m3_h, 1)],
  }).node;
}
