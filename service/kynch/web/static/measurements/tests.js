// A plant's batch tests, and one test by itself.

import { plantLink, plantView } from "../plants/frame.js";
import { get, plantPath } from "../shell/api.js";
import { el } from "../shell/dom.js";
import { estimate, figure, NONE, quantity } from "../shell/numbers.js";
import {
  actionColumn,
  column,
  newestPage,
  numberColumn,
  pagedTable,
  wordsColumn,
} from "../shell/table.js";
import { dayOf, minuteOf, time } from "../shell/times.js";
import { unitsOf } from "../shell/units.js";
import { blank, card, facts, heading, linkButton, notice } from "../shell/widgets.js";
import { blanketPlot, latestSet, titleOf } from "./blanket.js";
import { withdrawButton } from "./entry.js";
import { loadStanding } from "./standing.js";
import { thumbnail } from "./thumbnail.js";

export const testsView = plantView("Batch tests", async (summary) => {
  const { plant } = summary;
  const pageAt = (cursor) => newestPage(plantPath(plant.id, "batch-tests"), {}, cursor);
  const [page, standingOf] = await Promise.all([pageAt(), loadStanding(summary)]);
  const actions = [
    linkButton("Upload a file", plantLink(plant, "upload")),
    linkButton("Enter a test", plantLink(plant, "new-test")),
  ];
  if (!page.items.length) {
    return blank(
      "No batch tests yet",
      "Until there are some, the capacity rests on published curves. Each test brings it closer to your own sludge.",
      ...actions,
    );
  }
  return [
    latestCurves(plant, page.items),
    card(
      null,
      heading("h2", "Batch tests", null, ...actions),
      pagedTable(columnsOf(plant, standingOf), page, pageAt),
    ),
  ];
});

export const testView = plantView("Batch tests", async (summary, visit) => {
  const { plant } = summary;
  const [test, standingOf] = await Promise.all([
    get(plantPath(plant.id, "batch-tests", visit.test)),
    loadStanding(summary),
  ]);
  const standing = standingOf(test);
  const back = linkButton("All tests", plantLink(plant, "tests"));
  return [
    heading(
      "h2",
      `Test at ${titleOf(test, plant)}`,
      null,
      back,
      !test.retired_at && withdrawal(plant, test),
    ),
    el(
      "div.workbench",
      card(
        null,
        factsOf(plant, test, standing),
        standing.reason && notice("info", standing.reason),
      ),
      test.curve
        ? blanketPlot(plant, [test], "Blanket curve", "tall")
        : blank("No curve", "This test was given as a zone velocity alone."),
    ),
  ];
});

function latestCurves(plant, newestFirst) {
  const curved = newestFirst.filter((test) => test.curve);
  if (!curved.length) return null;
  const title = `Latest curves, ${dayOf(curved[0].tested_at, plant.timezone)}`;
  return blanketPlot(plant, latestSet(curved, plant), title);
}

function columnsOf(plant, standingOf) {
  const { solids, velocity: speed } = unitsOf(plant);
  const inUnit = (title, unit, name) =>
    numberColumn(unit.titled(title), (test) => unit.shown(test[name]), unit.decimals);
  const linkTo = ({ id, tested_at, label }) => [
    el("a", { href: plantLink(plant, "tests", id) }, time(tested_at, plant.timezone)),
    label && el("p.muted", label),
  ];
  const inFit = (test) => {
    const { badge, reason } = standingOf(test);
    return [badge, reason && el("p.muted", reason)];
  };
  return [
    wordsColumn("Tested", linkTo),
    column("Curve", (test) => (test.curve ? thumbnail(test) : NONE)),
    inUnit("MLSS", solids, "concentration_g_l"),
    numberColumn("SSVI (mL/g)", (test) => test.ssvi_ml_g ?? standingOf(test).used?.ssvi_ml_g),
    inUnit("Velocity", speed, "zone_velocity_m_h"),
    column("In the fit", inFit),
    actionColumn((test) => withdrawal(plant, test, ".small")),
  ];
}

function factsOf(plant, test, { badge, used }) {
  const { stretch, zone_velocity_m_h: velocity } = test;
  const { solids, length, velocity: speed } = unitsOf(plant);
  const error = speed.shown(stretch?.standard_error_m_h);
  const paired = used ? `${quantity(used.ssvi_ml_g, "mL/g")}, from a reading` : NONE;
  return facts([
    ["In the fit", badge],
    ["Tested", time(test.tested_at, plant.timezone)],
    ["MLSS", solids.written(test.concentration_g_l)],
    ["SSVI", test.ssvi_ml_g ? quantity(test.ssvi_ml_g, "mL/g") : paired],
    ["Column height", length.written(test.column_height_m)],
    [
      "Zone velocity",
      velocity === null ? NONE : `${estimate(speed.shown(velocity), error)} ${speed.symbol}`,
    ],
    stretch && [
      "Straight stretch",
      `${figure(stretch.from_min)} to ${quantity(stretch.to_min, "min")}`,
    ],
    stretch && ["Lag", quantity(stretch.lag_min, "min", 2)],
  ]);
}

function withdrawal(plant, test, kind) {
  const description = `test of ${minuteOf(test.tested_at, plant.timezone)} at ${titleOf(test, plant)}`;
  return withdrawButton(plantPath(plant.id, "batch-tests", test.id), description, kind);
}
