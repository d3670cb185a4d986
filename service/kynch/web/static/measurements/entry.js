// What entering and withdrawing a measurement has in common with doing so to a test.

import { moment, tick } from "../forms/fields.js";
import { post, Problem, remove } from "../shell/api.js";
import { ask } from "../shell/dialog.js";
import { el } from "../shell/dom.js";
import { refresh } from "../shell/router.js";
import { minuteOf, shownZone } from "../shell/times.js";
import { announce, bullets, button } from "../shell/widgets.js";

export function plantMoment(plant, path, label) {
  return moment(path, label, { unit: plant.timezone, wide: true });
}

/** The time now, as a `plantMoment` field holds it. Empty if the browser cannot tell. */
export function plantNow(plant) {
  const known = shownZone(plant.timezone) === plant.timezone;
  return known ? minuteOf(Date.now(), plant.timezone).replace(" ", "T") : null;
}

export function correction(noun) {
  return tick("on_conflict", `It corrects a ${noun} that is already stored`, "replace");
}

/** Store what a form with a `correction` field holds, and say what came of it. */
export async function enter(path, { on_conflict, ...measurement }, noun) {
  const receipt = await post(path, measurement, { on_conflict }).catch((problem) => {
    if (problem.status !== 409) throw problem;
    const detail = `${problem.errors[0]?.detail}. To replace that one, tick this box.`;
    throw new Problem({ errors: [{ pointer: "/on_conflict", detail }] });
  });
  const stored = receipt.replaced
    ? "is corrected"
    : receipt.inserted
      ? "is stored"
      : "was already stored";
  if (receipt.warnings.length) await ask(`The ${noun} ${stored}`, null, bullets(receipt.warnings));
  else announce(`The ${noun} ${stored}.`);
  return receipt;
}

export function withdrawButton(path, description, kind) {
  async function withdraw() {
    const consequence = `The ${description} goes out of use, and stays in the history.`;
    if (!(await ask("Withdraw it?", "Withdraw", el("p", consequence)))) return;
    await remove(path);
    await refresh();
    announce(`The ${description} is withdrawn.`);
  }
  const node = button("Withdraw", withdraw, kind);
  node.ariaLabel = `Withdraw the ${description}`;
  return node;
}
