// A number that can be slid or typed.

import { el, newId } from "./dom.js";
import { parseNumber, rounded, typable } from "./numbers.js";

const SETTLE_MS = 60;
const STEPS = 100;

/**
 * Values are in the API's unit, and are shown in `unit`. The slider covers `span`, and the box takes
 * any number. `onChange` may reject, and the refusal is then shown under the box.
 */
export function slider({ label, unit, value, span, hint, onChange }) {
  const [low, high] = [Math.min(span[0], value), Math.max(span[1], value)].map(unit.shown);
  const step = roundStep((high - low) / STEPS);
  const range = el("input", {
    type: "range",
    min: rounded(Math.ceil(low / step) * step, 6),
    max: rounded(Math.ceil(high / step) * step, 6),
    step,
    "aria-label": `Slider for ${label}`,
  });
  const [note, fault] = [el("p.hint", { id: newId() }, hint), el("p.fault", { role: "alert" })];
  const box = el("input", { type: "text", inputmode: "decimal", id: newId(), autocomplete: "off" });
  box.setAttribute("aria-describedby", note.id);
  let timer;

  function show(shown) {
    range.value = shown;
    range.ariaValueText = `${shown} ${unit.symbol}`;
    box.value = typable(shown);
    blame("");
  }

  function blame(message) {
    fault.textContent = message;
    box.ariaInvalid = message ? "true" : null;
  }

  function choose(shown) {
    show(shown);
    clearTimeout(timer);
    const refused = (problem) => blame(problem.errors?.[0]?.detail ?? problem.message);
    const send = () => range.isConnected && onChange(unit.sent(shown)).catch(refused);
    timer = setTimeout(send, SETTLE_MS);
  }

  range.addEventListener("input", () => choose(range.valueAsNumber));
  box.addEventListener("change", () => {
    try {
      choose(parseNumber(box.value, unit));
    } catch (error) {
      blame(error.message);
    }
  });
  show(rounded(unit.shown(value), 3));
  const caption = el("label", { for: box.id }, label, el("span.muted", ` (${unit.symbol})`));
  return el("div.dial", caption, box, range, note, fault);
}

/** The largest of 1, 2 and 5 times a power of ten that is no more than `size`. */
function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return rounded([5, 2, 1].find((times) => times * power <= size * 1.001) * power);
}
