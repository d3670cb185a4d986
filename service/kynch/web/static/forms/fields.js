// Fields. Each stands for the value at a dotted `path` in a request.
//
// Any part of a form has a `node`, can `show(request)`, and lists its `fields()` now in use.
// A field can also `collect(request)`, which throws a RangeError if its text makes no sense.

import { el, newId } from "../shell/dom.js";
import { parseNumber, rounded, typable } from "../shell/numbers.js";
import { GRAMS_PER_LITRE, MILLIGRAMS_PER_LITRE } from "../shell/units.js";

export function valueAt(request, path) {
  return path.split(".").reduce((holder, name) => holder?.[name], request);
}

export function setValue(request, path, value) {
  if (value === undefined) return;
  const names = path.split(".");
  const holder = names.slice(0, -1).reduce((outer, name) => (outer[name] ??= {}), request);
  holder[names.at(-1)] = value;
}

export function number(path, label, options = {}) {
  const input = el("input", { type: "text", inputmode: "decimal", autocomplete: "off" });
  return field(path, label, input, { parse: parseNumber, write: typable, ...options });
}

/** A number that is typed in `unit`, one of `shell/units.js`, and sent in the API's own. */
export function measure(path, label, unit, options = {}) {
  let stored;
  const write = (value) => typable(rounded(unit.shown((stored = value)), 6));
  // A value that was not edited goes back as it came, and not rounded by two conversions.
  const isUnedited = (typed) => typeof stored === "number" && typed === write(stored);
  const parse = (typed) => (isUnedited(typed) ? stored : unit.sent(parseNumber(typed, unit)));
  return number(path, label, { unit: unit.symbol, parse, write, ...options });
}

/** A concentration, with a choice of g/L or mg/L beside it that starts at `usual`. */
export function solids(path, label, usual, options = {}) {
  const units = [GRAMS_PER_LITRE, MILLIGRAMS_PER_LITRE];
  const picker = el(
    "select",
    { "aria-label": `Unit of ${label}` },
    units.map((unit) => new Option(unit.symbol, unit.symbol, false, unit === usual)),
  );
  const unit = () => units[picker.selectedIndex];
  const made = number(path, label, {
    parse: (typed) => unit().sent(parseNumber(typed, unit())),
    write: (value) => typable(rounded(unit().shown(value), 6)),
    ...options,
  });
  const both = el("div.with-unit");
  made.input.replaceWith(both);
  both.append(made.input, picker);
  return made;
}

/** Numbers set apart by spaces, or by a comma and a space. */
export function numbers(path, label, options = {}) {
  const parse = (typed) =>
    typed
      .split(/[,;]?\s+|;/)
      .filter(Boolean)
      .map((each) => parseNumber(each));
  const write = (values) => values.map(typable).join(", ");
  return text(path, label, { parse, write, wide: true, ...options });
}

export function text(path, label, { suggestions, ...options } = {}) {
  const input = el("input", { type: "text", autocomplete: "off" });
  const made = field(path, label, input, options);
  if (suggestions) {
    const list = el(
      "datalist",
      { id: newId() },
      suggestions.map((value) => new Option(value)),
    );
    input.setAttribute("list", list.id);
    made.node.append(list);
  }
  return made;
}

/** A date and time with no offset, which the service reads in the plant's time zone. */
export function moment(path, label, options = {}) {
  const input = el("input", { type: "datetime-local" });
  const parse = (typed) => (typed.length === 16 ? `${typed}:00` : typed);
  return field(path, label, input, { parse, ...options });
}

export function timeOfDay(path, label, options = {}) {
  return field(path, label, el("input", { type: "time" }), options);
}

/** `choices` are `[value, label]`. The value "" leaves the field out of the request. */
export function choice(path, label, choices, options = {}) {
  const select = el(
    "select",
    choices.map(([value, name]) => new Option(name, value)),
  );
  const absent = choices[0]?.[0];
  const write = (value) => (choices.some(([known]) => known === value) ? value : absent);
  return field(path, label, select, { optional: true, write, absent, ...options });
}

/** A tick box that stands for `value` when ticked, and else for `unticked`. */
export function tick(path, label, value, { unticked, ...options } = {}) {
  const input = el("input", { type: "checkbox" });
  const made = field(path, label, input, { wide: true, ...options });
  made.node.classList.add("tick");
  return Object.assign(made, {
    show: (request) => (input.checked = valueAt(request, path) === value),
    collect: (request) => setValue(request, path, input.checked ? value : unticked),
  });
}

/** `optional` is true, or the words to show while the field is empty. */
function field(path, label, input, options) {
  const { unit, hint, optional, wide, absent = "", parse = String, write = String } = options;
  const [note, fault] = [el("p.hint", { id: newId() }, hint), el("p.fault", { id: newId() })];
  input.id = newId();
  input.setAttribute("aria-describedby", `${note.id} ${fault.id}`);
  if (optional && input.type === "text")
    input.placeholder = optional === true ? "optional" : optional;
  if (!optional && input.type !== "checkbox") input.ariaRequired = "true";
  const caption = el("label", { for: input.id }, label, unit && el("span.muted", ` (${unit})`));
  const made = {
    node: el(`div.field${wide ? ".wide" : ""}`, caption, input, note, fault),
    input,
    fields: () => [made],
    owns: (other) => other === path || other.startsWith(`${path}.`),
    show(request) {
      const value = valueAt(request, path);
      input.value = value === undefined || value === null ? absent : write(value);
    },
    collect(request) {
      const typed = input.value.trim();
      if (!typed && !optional) throw new RangeError("This is needed.");
      if (typed) setValue(request, path, parse(typed));
    },
    blame(message) {
      fault.textContent = message;
      input.ariaInvalid = message ? "true" : null;
    },
  };
  return made;
}
