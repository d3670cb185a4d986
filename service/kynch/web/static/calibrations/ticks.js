// A field for ticking tests.

import { titleOf } from "../measurements/blanket.js";
import { el, newId } from "../shell/dom.js";
import { column, table, wordsColumn } from "../shell/table.js";
import { time } from "../shell/times.js";

const [FEWEST, MOST] = [3, 12];

export function testTicks(tests, plant) {
  const fault = el("p.fault", { id: newId() });
  const boxOf = () => el("input", { type: "checkbox", id: newId(), "aria-describedby": fault.id });
  const rows = tests.map((test) => ({ test, box: boxOf() }));
  const labelled =
    (content) =>
    ({ test, box }) =>
      el("label", { for: box.id }, content(test));
  const columns = [
    column("Use", ({ box }) => box),
    wordsColumn(
      "Test",
      labelled((test) => titleOf(test, plant)),
    ),
    column(
      "Tested",
      labelled((test) => time(test.tested_at, plant.timezone)),
    ),
  ];
  const made = {
    node: el("div.field.wide", table(columns, rows, { short: true }), fault),
    fields: () => [made],
    owns: (path) => path.startsWith("test_ids"),
    show({ test_ids }) {
      for (const { test, box } of rows) box.checked = test_ids.includes(test.id);
    },
    collect(request) {
      const ticked = rows.filter(({ box }) => box.checked).map(({ test }) => test);
      if (ticked.length < FEWEST || ticked.length > MOST) {
        throw new RangeError(`Tick from ${FEWEST} to ${MOST} tests.`);
      }
      ticked.sort((one, other) => one.concentration_g_l - other.concentration_g_l);
      request.test_ids = ticked.map((test) => test.id);
    },
    blame(message) {
      fault.textContent = message;
      rows[0].box.ariaInvalid = message ? "true" : null;
    },
  };
  return made;
}
