// An SSVI that can be slid or typed.

import { el, newId } from "../shell/dom.js";
import { parseNumber, rounded } from "../shell/numbers.js";
import { button } from "../shell/widgets.js";

const PLAUSIBLE = [10, 1000];
const USUAL = [30, 250];
const SETTLE_MS = 60;

export const isPlausibleSsvi = (ssvi) => ssvi >= PLAUSIBLE[0] && ssvi <= PLAUSIBLE[1];

export function ssviSlider({ value, usual, usualLabel, onChange }) {
  const min = Math.floor(Math.min(USUAL[0], value, usual));
  const max = Math.ceil(Math.max(USUAL[1], value, usual));
  const range = el("input", { type: "range", min, max, "aria-label": "SSVI slider (mL/g)" });
  const box = el("input", { type: "text", inputmode: "decimal", id: newId() });
  const fault = el("p.fault", { role: "alert" });
  let timer;

  function show(ssvi) {
    range.value = box.value = rounded(ssvi);
    fault.textContent = "";
  }

  function choose(ssvi) {
    show(ssvi);
    clearTimeout(timer);
    timer = setTimeout(() => range.isConnected && onChange(ssvi), SETTLE_MS);
  }

  range.addEventListener("input", () => choose(range.valueAsNumber));
  box.addEventListener("change", () => {
    try {
      const ssvi = parseNumber(box.value);
      if (!isPlausibleSsvi(ssvi))
        throw new RangeError(`An SSVI is from ${PLAUSIBLE.join(" to ")} mL/g.`);
      choose(ssvi);
    } catch (error) {
      fault.textContent = error.message;
    }
  });
  show(value);
  const label = el("label", { for: box.id }, "SSVI ", el("span.muted", "(mL/g)"));
  return el(
    "div.card.slider",
    label,
    box,
    range,
    button(usualLabel, () => choose(usual)),
    fault,
  );
}
