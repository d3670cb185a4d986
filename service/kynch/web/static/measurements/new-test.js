import { number, text } from "../forms/fields.js";
import { form } from "../forms/form.js";
import { section, variant } from "../forms/groups.js";
import { sheet } from "../forms/sheet.js";
import { plantLink, plantView } from "../plants/frame.js";
import { plantPath } from "../shell/api.js";
import { el } from "../shell/dom.js";
import { go } from "../shell/router.js";
import { card, linkButton } from "../shell/widgets.js";
import { correction, enter, plantMoment, plantNow } from "./entry.js";

export const newTestView = plantView("Batch tests", ({ plant }) => {
  async function submit(test) {
    const { ids } = await enter(plantPath(plant.id, "batch-tests"), test, "test");
    go(plantLink(plant, "tests", ids[0]));
  }
  const entry = form({
    parts: [fields(plant)],
    values: { tested_at: plantNow(plant) },
    verb: "Add test",
    submit,
    actions: [linkButton("Cancel", plantLink(plant, "tests"))],
  });
  return el("div.narrow", card("Enter a batch test", entry.node));
});

function fields(plant) {
  const columns = { time_min: "Time (min)", height_m: "Blanket height (m)" };
  const curve = [
    number("column_height_m", "Column height", { unit: "m", optional: true }),
    sheet("curve", "Curve", columns, {
      blankRows: 8,
      hint: "You can paste two columns from a spreadsheet.",
    }),
  ];
  return section(
    null,
    number("concentration_g_l", "Concentration", { unit: "g/L" }),
    number("ssvi_ml_g", "SSVI", { unit: "mL/g", optional: "that of the nearest reading" }),
    plantMoment(plant, "tested_at", "Tested at"),
    text("label", "Label", {
      optional: true,
      wide: true,
      placeholder: "optional, to tell replicates apart",
    }),
    variant(() => "curve", "What was measured", {
      curve: { label: "The blanket’s height over time", parts: curve },
      velocity: {
        label: "The zone velocity alone",
        parts: [number("zone_velocity_m_h", "Zone velocity", { unit: "m/h" })],
      },
    }),
    correction("test"),
  );
}
