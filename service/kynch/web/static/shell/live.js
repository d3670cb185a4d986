// A page left open on a wall must not pass old figures off as the present ones.

import { el, fill } from "./dom.js";
import { notice } from "./widgets.js";

const UPDATE_MS = 60_000;

/** Show `content`, and every minute what `load` gives, until `signal` is aborted. */
export function keepCurrent(content, load, signal) {
  const [trouble, node] = [el("div.stack"), el("div.stack", content)];
  const controls = () => [...node.querySelectorAll("a, button, [tabindex]")];
  let isWaiting = false;

  function doubt(reason) {
    fill(trouble, notice("bad", `These figures may be out of date. ${reason}`));
    node.classList.add("lapsed");
  }

  async function update() {
    if (isWaiting) return doubt("Kynch has not answered for a minute.");
    isWaiting = true;
    try {
      const fresh = await load();
      const focused = controls().indexOf(document.activeElement);
      fill(node, fresh).classList.remove("lapsed");
      fill(trouble);
      controls()[focused]?.focus({ preventScroll: true });
    } catch (problem) {
      doubt(problem.message);
    } finally {
      isWaiting = false;
    }
  }

  const timer = setInterval(() => (signal.aborted ? clearInterval(timer) : update()), UPDATE_MS);
  return [trouble, node];
}
