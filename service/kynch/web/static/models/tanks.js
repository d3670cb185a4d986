// How well each tank's forecast has been fitted to its measured blanket.

import { jobPanel } from "../jobs/follow.js";
import { nameOf } from "../plants/frame.js";
import { inPlantWords } from "../plants/words.js";
import { fromZero, plantTime } from "../plots/axes.js";
import { plot } from "../plots/plot.js";
import { GREY, line, points } from "../plots/series.js";
import { get, plantPath, post } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { estimate, figure } from "../shell/numbers.js";
import { dayOf } from "../shell/times.js";
import { unitsOf } from "../shell/units.js";
import { button, card, cautions, chapter, facts, heading } from "../shell/widgets.js";

const NEWEST = 200;
const PARAMETERS = {
  v0_m_h: "V₀ (m/h)",
  n_l_g: "n (L/g)",
  alpha_pa: "Stress α (Pa)",
  critical_g_l: "Critical concentration (g/L)",
  flow_factor: "Flow factor",
  sensor_offset_m: "Sensor offset (m)",
};

/** Null for a plant that measures no blanket. */
export async function tankCalibrations(plant, { tanks }, signal) {
  const latest = await get(plantPath(plant.id, "measurements", "latest"));
  if (!tanks.length || !(latest.blanket_height_m || latest.blanket_depth_m)) return null;
  const path = plantPath(plant.id, "tank-calibrations");
  const { items } = await get(path, { order: "newest", limit: NEWEST });

  function tankCard({ id: tank }) {
    const current = items.find((each) => each.tank === tank && each.current);
    const none = el("p.muted", "Not calibrated yet, so its forecasts have a wide band.");
    const body = el("div.stack", current ? resultOf(plant, current) : none);
    async function calibrate() {
      const show = (result) => showTankCalibration(plant, result);
      fill(body, jobPanel(await post(path, { tank }), signal, show));
    }
    return card(null, heading("h3", `Tank ${tank}`, null, button("Fit now", calibrate)), body);
  }

  const cards = tanks.filter((tank) => tank.in_service).map(tankCard);
  const subtitle = "Bürger–Diehl, fitted to each tank’s measured blanket. Forecasts rest on it.";
  return chapter("Tank calibrations", subtitle, el("div.pair", cards));
}

export function showTankCalibration(plant, calibration) {
  return [fitPlot(plant, calibration), card(null, resultOf(plant, calibration))];
}

function resultOf(plant, calibration) {
  const { parameters, standard_errors, notices } = calibration;
  const { length } = unitsOf(plant);
  const span = [calibration.from, calibration.to].map((end) => dayOf(end, plant.timezone));
  const row = ([name, title]) => [title, estimate(parameters[name], standard_errors[name])];
  return [
    facts([
      ["Fitted to", span.join(" to ")],
      ["Readings", figure(calibration.n_readings)],
      ["Forecasts’ RMSE", length.written(calibration.rmse_m, 2)],
      ["RMSE of “no change”", length.written(calibration.persistence_rmse_m, 2)],
      ...Object.entries(PARAMETERS).map(row),
    ]),
    cautions(notices.map(({ detail }) => inPlantWords(detail, plant))),
  ];
}

function fitPlot(plant, { tank, measured_at, measured_m, fitted_m }) {
  const { length } = unitsOf(plant);
  return plot({
    title: `Fit of tank ${tank}`,
    subject: nameOf(plant),
    x: plantTime(plant),
    y: fromZero(length.titled("Blanket height")),
    size: "low",
    series: [
      points("Measured", measured_at, measured_m.map(length.shown), { colour: GREY, size: 3 }),
      line("Fitted", measured_at, fitted_m.map(length.shown)),
    ],
  }).node;
}
