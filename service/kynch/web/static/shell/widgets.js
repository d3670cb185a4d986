// The pieces that pages are made of.

import { Problem } from "./api.js";
import { ask } from "./dialog.js";
import { el } from "./dom.js";
import { askForKey } from "./key.js";

const ANNOUNCEMENT_MS = 6000;
let announcementTimer;

export function heading(level, title, subtitle, ...actions) {
  const words = el("div", el(level, title), subtitle && el("p.muted", subtitle));
  return el("div.heading", words, el("div.actions", actions));
}

export function chapter(title, subtitle, ...content) {
  return el("section.stack.chapter", heading("h2", title, subtitle), content);
}

export function card(title, ...content) {
  return el("section.card.stack", title && el("h2", title), content);
}

/** A card that stands in for what is not there yet, and says what to do. */
export function blank(title, advice, ...actions) {
  const words = [title && el("h2", title), el("p", advice)];
  return el("section.card.stack.blank", words, el("div.actions", actions));
}

/** `entries` are `[label, href]`. */
export function tabs(name, entries, current) {
  const tab = ([label, href]) =>
    el("a", { href, "aria-current": label === current && "page" }, label);
  return el("nav.tabs", { "aria-label": name }, entries.map(tab));
}

export function tiles(...each) {
  return el("dl.tiles", each);
}

export function tile(label, value, unit, ...details) {
  return el(
    "div.tile",
    el("dt", label),
    el("dd.figure", value, unit && [" ", el("span.unit", unit)]),
    details.filter(Boolean).map((detail) => el("dd.muted", detail)),
  );
}

/** `pairs` are `[label, value]`. A pair that is false is left out. */
export function facts(pairs) {
  const row = ([label, value]) => [el("dt", label), el("dd", value)];
  return el("dl.facts", pairs.filter(Boolean).map(row));
}

/** The tones are good, caution, bad, info and quiet. */
export function notice(tone, ...content) {
  return el(`div.notice.${tone}`, { role: tone === "bad" && "alert" }, el("div", content));
}

export function badge(tone, text) {
  return el(`span.badge.${tone}`, text);
}

export function bullets(items) {
  const item = (content) => el("li", content);
  return items.length === 1 ? el("p", [items[0]]) : el("ul", items.map(item));
}

export function cautions(warnings = []) {
  return warnings.length > 0 && notice("caution", bullets([...new Set(warnings)]));
}

export function linkButton(label, href, kind = "") {
  return el(`a.button${kind}`, { href }, label);
}

/** A button that ignores presses while its action runs, and explains a refusal. */
export function button(label, action, kind = "") {
  const onclick = () => whileBusy(node, action).catch(explain);
  const node = el(`button${kind}`, { type: "button", onclick }, label);
  return node;
}

/** Small buttons of which one is pressed. `choices` are `[value, label]`. */
export function toggles(choices, first, onChoose) {
  const mark = (chosen) =>
    nodes.forEach((node, at) => (node.ariaPressed = String(choices[at][0] === chosen)));
  const nodes = choices.map(([value, label]) =>
    button(label, () => (mark(value), onChoose(value)), ".small"),
  );
  mark(first);
  return el("div.toggles", nodes);
}

/** Unlike `disabled`, this leaves the keyboard's focus where it is. */
export async function whileBusy(control, action) {
  if (control.ariaDisabled === "true") return;
  control.ariaDisabled = "true";
  try {
    await action();
  } finally {
    control.ariaDisabled = null;
  }
}

export function explain(error) {
  if (!(error instanceof Problem)) console.error(error);
  if (error.status === 403) return askForKey({ reason: error.message });
  return ask("That did not work", null, el("p", error.message));
}

/** Tell the user, and a screen reader, that something was done. */
export function announce(message) {
  const node = document.getElementById("announcement");
  node.textContent = message;
  clearTimeout(announcementTimer);
  announcementTimer = setTimeout(() => (node.textContent = ""), ANNOUNCEMENT_MS);
}
