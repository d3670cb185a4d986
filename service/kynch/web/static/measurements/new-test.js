import { measure, number, solids, text } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { section, variant } from "../forms/groups.js";
import { sheet } from "../forms/sheet.js";
import { plantLink, plantView } from "../plants/frame.js";
import { plantPath, Problem } from "../shell/api.js";
import { el } from "../shell/dom.js";
import { go } from "../shell/router.js";
import { explained } from "../shell/terms.js";
import { unitsOf } from "../shell/units.js";
import { card, linkButton } from "../shell/widgets.js";
import { correction, enter, plantMoment, plantNow } from "./entry.js";

// Reading noise can put the first volumes a little above the mark.
const OVERFILL = 1.05;

export const newTestView = plantView("Batch tests", ({ plant }) => {
  async function submit(typed) {
    const test = inMetres(typed, unitsOf(plant).length);
    const { ids } = await enter(plantPath(plant.id, "batch-tests"), test, "test");
    go(plantLink(plant, "tests", ids[0]));
  }
  const entry = form({
    parts: [fields(plant)],
    values: { tested_at: plantNow(plant), cylinder_ml: 1000 },
    verb: "Add test",
    submit,
    actions: [linkButton("Cancel", plantLink(plant, "tests"))],
  });
  return el("div.narrow", card("Enter a batch test", entry.node));
});

/** The test as the API takes it, with a curve of heights. */
function inMetres({ cylinder_ml, curve, ...test }, length) {
  if (!curve) return test;
  const { time_min, volume_ml, height_m } = curve;
  if (!volume_ml) return { ...test, curve: { time_min, height_m: height_m.map(length.sent) } };
  const overfull = volume_ml.findIndex((volume) => volume > OVERFILL * cylinder_ml);
  if (overfull >= 0) {
    const detail = `${volume_ml[overfull]} mL is more than the cylinder holds.`;
    throw new Problem({ errors: [{ pointer: `/curve/volume_ml/${overfull}`, detail }] });
  }
  const heightOf = (volume) => (test.column_height_m * volume) / cylinder_ml;
  return { ...test, curve: { time_min, height_m: volume_ml.map(heightOf) } };
}

function fields(plant) {
  const { length, velocity, solids: usual } = unitsOf(plant);
  const curveOf = (column, size) =>
    sheet(
      "curve",
      "Curve",
      { time_min: "Time (min)", ...column },
      {
        blankRows: 8,
        hint: "You can paste two columns from a spreadsheet.",
        size,
      },
    );
  return section(
    null,
    solids("concentration_g_l", "MLSS", usual, { hint: "Of the sludge in the cylinder." }),
    number("ssvi_ml_g", "SSVI", {
      unit: "mL/g",
      optional: "from that day’s index",
      hint: explained("ssvi_ml_g"),
    }),
    plantMoment(plant, "tested_at", "Tested at"),
    text("label", "Label", { optional: "optional, to tell replicates apart", wide: true }),
    variant(() => "volumes", "What was measured", {
      volumes: {
        label: "The settled volume in a cylinder, over time",
        parts: [
          number("cylinder_ml", "Cylinder’s volume", { unit: "mL" }),
          measure("column_height_m", "Height of its top mark", length, {
            hint: "From the inside of its floor.",
          }),
          curveOf({ volume_ml: "Settled volume (mL)" }),
        ],
      },
      heights: {
        label: "The blanket’s height over time",
        parts: [
          measure("column_height_m", "Column height", length, { optional: true }),
          curveOf({ height_m: length.titled("Blanket height") }, "small"),
        ],
      },
      velocity: {
        label: "The zone velocity alone",
        parts: [measure("zone_velocity_m_h", "Zone velocity", velocity)],
      },
    }),
    correction("test"),
  );
}
