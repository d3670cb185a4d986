// A field for parallel lists of numbers, typed or pasted from a spreadsheet.

import { el, fill, newId } from "../shell/dom.js";
import { parseNumber, typable } from "../shell/numbers.js";
import { button } from "../shell/widgets.js";
import { setValue, valueAt } from "./fields.js";

/**
 * `columns` maps names to titles. The value at `path` is an object of lists, or with `records`
 * a list of objects. Empty rows are passed over. `size` is for `parseNumber`.
 */
export function sheet(path, label, columns, { hint, records = false, blankRows = 1, size } = {}) {
  const names = Object.keys(columns);
  const body = el("tbody", { onpaste: paste });
  const [caption, fault] = [
    el("span.label", { id: newId() }, label),
    el("p.fault", { id: newId() }),
  ];
  const head = el(
    "thead",
    el(
      "tr",
      names.map((name) => el("th", columns[name])),
      el("th"),
    ),
  );
  const add = button("Add a row", () => inputsOf(addRow())[0].focus(), ".small");
  const inputsOf = (row) => [...row.querySelectorAll("input")];
  const usedRows = () =>
    [...body.rows].map(inputsOf).filter((row) => row.some((c) => c.value.trim()));
  const cellPath = (row, name) => (records ? `${path}.${row}.${name}` : `${path}.${name}.${row}`);

  function addRow(values = {}) {
    const cell = (name) => {
      const described = { "aria-label": columns[name], "aria-describedby": fault.id };
      const value = name in values && typable(values[name]);
      return el("input", { type: "text", inputmode: "decimal", value, ...described });
    };
    const drop = button("✕", () => (row.remove(), add.focus()), ".small");
    drop.ariaLabel = "Remove this row";
    const row = el(
      "tr",
      [...names.map(cell), drop].map((content) => el("td", content)),
    );
    return body.appendChild(row);
  }

  function paste(event) {
    const lines = event.clipboardData.getData("text").trim().split(/\r?\n/);
    const cells = lines.map((line) => line.split(/[\t;]/.test(line) ? /[\t;]/ : /,? +/));
    if (cells.flat().length < 2 || !event.target.matches("input")) return;
    event.preventDefault();
    const start = event.target.closest("td");
    cells.forEach((line, down) => {
      const row = body.rows[start.parentNode.sectionRowIndex + down] ?? addRow();
      const inputs = inputsOf(row).slice(start.cellIndex, start.cellIndex + line.length);
      inputs.forEach((input, across) => (input.value = line[across].trim()));
    });
  }

  function parseColumn(rows, name) {
    const neighbours = rows.map((inputs) => inputs[names.indexOf(name)].value);
    return neighbours.map((typed, row) => {
      try {
        return parseNumber(typed, { neighbours, size });
      } catch (error) {
        throw Object.assign(error, { path: cellPath(row, name) });
      }
    });
  }

  const made = {
    node: el(
      "div.field.wide",
      { role: "group", "aria-labelledby": caption.id },
      caption,
      el("div.scroller.short", el("table.sheet", head, body)),
      fault,
      el("div.heading", el("p.hint", hint), add),
    ),
    fields: () => [made],
    owns: (other) => other === path || other.startsWith(`${path}.`),
    show(request) {
      const value = valueAt(request, path);
      fill(body);
      if (value) (records ? value : toRecords(value, names)).forEach((row) => addRow(row));
      else while (body.rows.length < blankRows) addRow();
    },
    collect(request) {
      const rows = usedRows();
      if (!rows.length) throw new RangeError("Fill in at least one row.");
      const lists = Object.fromEntries(names.map((name) => [name, parseColumn(rows, name)]));
      if (records) setValue(request, path, toRecords(lists, names));
      else names.forEach((name) => setValue(request, `${path}.${name}`, lists[name]));
    },
    blame(message, blamed) {
      fault.textContent = message;
      body.querySelectorAll("input").forEach((input) => (input.ariaInvalid = null));
      const cells = usedRows().flatMap((inputs, row) =>
        inputs.filter((_, at) => cellPath(row, names[at]) === blamed),
      );
      if (message) (cells[0] ?? inputsOf(body.rows[0] ?? addRow())[0]).ariaInvalid = "true";
    },
  };
  return made;
}

function toRecords(lists, names) {
  return lists[names[0]].map((_, row) => Object.fromEntries(names.map((n) => [n, lists[n][row]])));
}
