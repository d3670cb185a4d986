// The uploads that a plant has had, each of which can be undone.

import { plantPath, remove } from "../shell/api.js";
import { ask } from "../shell/dialog.js";
import { el } from "../shell/dom.js";
import { counted, figure } from "../shell/numbers.js";
import { labelOf } from "../shell/quantities.js";
import { refresh } from "../shell/router.js";
import { actionColumn, column, newestPage, pagedTable, wordsColumn } from "../shell/table.js";
import { dayOf, minuteOf, time } from "../shell/times.js";
import { announce, button, card } from "../shell/widgets.js";

export async function earlierUploads(plant, quantities, afterUndoing) {
  const pageAt = (cursor) => newestPage(plantPath(plant.id, "uploads"), {}, cursor);
  const page = await pageAt();
  const span = ({ first_measured_at, last_measured_at }) =>
    [...new Set([first_measured_at, last_measured_at].map((at) => dayOf(at, plant.timezone)))].join(
      " to ",
    );
  const columns = [
    column("Uploaded", (upload) => time(upload.created_at, plant.timezone)),
    wordsColumn("Stored", (upload) => contentOf(upload, quantities)),
    column("Measured", span),
    actionColumn((upload) => undoButton(plant, upload, afterUndoing)),
  ];
  return page.items.length > 0 && card("Earlier uploads", pagedTable(columns, page, pageAt));
}

function contentOf({ inserted_by_quantity, batch_tests, replaced }, quantities) {
  const values = Object.entries(inserted_by_quantity).map(
    ([name, count]) => `${labelOf(name, quantities)}: ${figure(count)}`,
  );
  return [
    ...values,
    batch_tests > 0 && counted(batch_tests, "batch test"),
    replaced > 0 && counted(replaced, "correction"),
  ]
    .filter(Boolean)
    .join(" · ");
}

function undoButton(plant, upload, afterUndoing) {
  const description = `upload of ${minuteOf(upload.created_at, plant.timezone)}`;
  async function undo() {
    const consequence = `All that the ${description} stored goes out of use, and what it corrected comes back.`;
    if (!(await ask("Undo the upload?", "Undo it", el("p", consequence)))) return;
    await remove(plantPath(plant.id, "uploads", upload.id));
    await afterUndoing(upload);
    await refresh();
    announce(`The ${description} is undone.`);
  }
  const node = button("Undo", undo, ".small");
  node.ariaLabel = `Undo the ${description}`;
  return node;
}
