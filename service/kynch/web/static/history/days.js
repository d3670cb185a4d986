// Each day's highest inflow against that day's capacity, and the days at risk.

import { STATUSES } from "../assessment/status.js";
import { nameOf, plantLink } from "../plants/frame.js";
import { flowFigure } from "../plants/words.js";
import { fromZero } from "../plots/axes.js";
import { plot } from "../plots/plot.js";
import { BAD, CAUTION, INK, line, look, points } from "../plots/series.js";
import { get, plantPath } from "../shell/api.js";
import { el } from "../shell/dom.js";
import { counted, figure } from "../shell/numbers.js";
import { link } from "../shell/router.js";
import { column, table } from "../shell/table.js";
import { unitsOf } from "../shell/units.js";
import { badge, blank, card, heading, linkButton, tile, tiles } from "../shell/widgets.js";

const DAYS_A_PAGE = 1000;
const MOST_DAYS = 10_000;
const MARKS = {
  watch: { colour: CAUTION, symbol: "triangle-up", size: 10 },
  overloaded: { colour: BAD, symbol: "x", size: 10 },
};

/** The newest `count` days, oldest first. */
export async function loadDays(plant, count) {
  const [path, wanted] = [plantPath(plant.id, "assessment", "history"), Math.min(count, MOST_DAYS)];
  const days = [];
  let cursor;
  do {
    const limit = Math.min(wanted - days.length, DAYS_A_PAGE);
    const page = await get(path, { order: "newest", limit, cursor });
    days.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor && days.length < wanted);
  return days.reverse().map(withRisk);
}

/** An index is often measured only weekly, so a day with an old one is still set against it. */
function withRisk(day) {
  const inflow = day.notice_codes.includes("stale_inflow") ? null : day.inflow_m3_h;
  const isAbove = (limit) => inflow !== null && limit !== null && inflow > limit;
  const risk = isAbove(day.capacity_m3_h) ? "overloaded" : isAbove(day.safe_inflow_m3_h) && "watch";
  return { ...day, inflow_m3_h: inflow, risk };
}

export function daysAtRisk(plant, days) {
  if (!days.some((day) => day.capacity_m3_h !== null)) {
    const why = "A day’s capacity needs tanks, a return flow, a settling index and an MLSS.";
    return blank("No day can be judged", why, linkButton("See what to add", plantLink(plant)));
  }
  const risky = days.filter((day) => day.risk).reverse();
  return [
    counts(days),
    capacityPlot(plant, days),
    risky.length > 0 &&
      card(
        null,
        heading("h3", "Days at risk", `${counted(risky.length, "day")}. Open one to try a remedy.`),
        table(columnsOf(plant), risky, { short: true, stacked: true }),
      ),
  ];
}

function counts(days) {
  const doubted = days.filter((day) => day.risk && day.status === "unknown").length;
  const tileOf = (status) => {
    const count = days.filter((day) => day.status === status).length;
    const risk = doubted > 0 ? ` By the older inputs, ${figure(doubted)} at risk.` : "";
    const note = status === "unknown" && count > 0 && `An input was lacking or too old.${risk}`;
    const label = badge(STATUSES[status].tone, STATUSES[status].word);
    return tile(label, figure(count), count === 1 ? "day" : "days", note);
  };
  return tiles(["ok", "watch", "overloaded", "unknown"].map(tileOf));
}

function capacityPlot(plant, days) {
  const { flow } = unitsOf(plant);
  const dates = (some) => some.map((day) => day.date);
  const flows = (some, name) => some.map((day) => flow.shown(day[`${name}_m3_h`]));
  const judged = days.filter((day) => day.capacity_m3_h !== null);
  const band = { lower: flows(judged, "capacity_lower"), upper: flows(judged, "capacity_upper") };
  const marks = Object.entries(MARKS).map(([risk, mark]) => {
    const these = days.filter((day) => day.risk === risk);
    return points(STATUSES[risk].word, dates(these), flows(these, "inflow"), mark);
  });
  const inflow = { colour: INK, width: 1.25, marked: days.length <= 100, size: 4 };
  return plot({
    title: "Capacity against inflow",
    note: "Each day’s highest inflow, judged with today’s tanks. The band is the 95 % range.",
    subject: nameOf(plant),
    x: { title: "Day", type: "date", tickangle: 0 },
    y: fromZero(flow.titled("Flow")),
    series: [
      line("Capacity", dates(judged), flows(judged, "capacity"), band),
      line("Safe inflow", dates(judged), flows(judged, "safe_inflow"), { ...look(3), dash: "dot" }),
      line("Inflow", dates(days), flows(days, "inflow"), inflow),
      ...marks,
    ],
  }).node;
}

function columnsOf(plant) {
  const flow = (title, name) => ({
    ...column(unitsOf(plant).flow.titled(title), (day) => flowFigure(day[name], plant)),
    kind: ".numeric",
  });
  function dayLink({ at, date, inflow_m3_h, underflow_m3_h }) {
    const peak = { at, inflow_m3_h: inflow_m3_h / plant.inflow_share, underflow_m3_h };
    return el("a", { href: link(plantPath(plant.id, "what-if"), peak) }, el("time", date));
  }
  const status = ({ risk, stale }) => [
    badge(STATUSES[risk].tone, STATUSES[risk].word),
    stale && el("p.muted", "by older inputs"),
  ];
  return [
    column("Day", dayLink),
    column("Status", status),
    flow("Inflow", "inflow_m3_h"),
    flow("Safe inflow", "safe_inflow_m3_h"),
    flow("Capacity", "capacity_m3_h"),
  ];
}
