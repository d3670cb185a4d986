// History: the capacity against the inflow day by day, and any quantity over time.

import { plantLink, plantView } from "../plants/frame.js";
import { get, newestOnly, plantPath } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { remember } from "../shell/router.js";
import { blank, heading, linkButton, toggles } from "../shell/widgets.js";
import { daysAtRisk, loadDays } from "./days.js";
import { quantityHistory } from "./quantity.js";

const SPANS = new Map([
  ["30", "30 days"],
  ["90", "90 days"],
  ["365", "Year"],
  ["all", "All"],
]);

export const historyView = plantView("History", async ({ plant }, { query }) => {
  const latest = await get(plantPath(plant.id, "measurements", "latest"));
  if (!Object.keys(latest).length) {
    const upload = linkButton("Upload a file", plantLink(plant, "upload"), ".primary");
    return blank("No history yet", "It is drawn from the plant’s measurements.", upload);
  }
  const first = SPANS.has(query.days) ? query.days : "90";
  const daysIn = (span) => (span === "all" ? Infinity : Number(span));
  const risks = el("div.stack");
  const update = newestOnly(
    (span) => loadDays(plant, daysIn(span)),
    (days) => fill(risks, daysAtRisk(plant, days)).classList.remove("outdated"),
  );
  const [quantity] = await Promise.all([
    quantityHistory(plant, latest, query.quantity, daysIn(first)),
    update(first),
  ]);

  function choose(span) {
    remember({ days: span });
    risks.classList.add("outdated");
    return Promise.all([update(span), quantity.showDays(daysIn(span))]);
  }

  const subtitle = "Counted back from the newest data.";
  return [
    heading("h2", "Day by day", subtitle, toggles([...SPANS], first, choose)),
    risks,
    quantity.node,
  ];
});
