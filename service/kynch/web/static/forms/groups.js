// Parts of a form that hold other parts.

import { el, fill } from "../shell/dom.js";
import { choice, valueAt } from "./fields.js";

export function section(title, ...parts) {
  const node = el("fieldset", title && el("legend", title), el("div.fields", nodes(parts)));
  return holding(node, parts);
}

/** A section that stays closed until it is wanted. */
export function folded(title, ...parts) {
  return holding(el("details", el("summary", title), el("div.fields", nodes(parts))), parts);
}

/** Anything that is not a field, such as a sentence. */
export function aside(...content) {
  return holding(el("div.wide", content), []);
}

/**
 * A choice that decides which fields follow. Each case is `{label, parts, example}`, and its
 * example fills it when it is first chosen. `by` is the path of the choice in the request; a
 * choice that is not part of the request has a function there, which tells a request's case.
 */
export function variant(by, label, cases) {
  const inRequest = typeof by === "string";
  const choices = Object.entries(cases).map(([value, each]) => [value, each.label]);
  const selector = choice(inRequest ? by : "case", label, choices, { wide: true });
  const body = el("div.inline");
  const filled = new Set();
  const chosen = () => cases[selector.input.value];
  const parts = () => chosen().parts ?? [];

  function open(request) {
    if (request) parts().forEach((part) => part.show(request));
    filled.add(chosen());
    fill(body, nodes(parts()));
  }

  selector.input.addEventListener("change", () => {
    open(filled.has(chosen()) ? null : (chosen().example ?? {}));
  });
  return {
    node: el("div.inline", selector.node, body),
    fields: () => [...(inRequest ? [selector] : []), ...parts().flatMap((part) => part.fields())],
    show(request) {
      const value = inRequest ? valueAt(request, by) : by(request);
      selector.input.value = Object.hasOwn(cases, value) ? value : choices[0][0];
      open(request);
    },
  };
}

export function holding(node, parts) {
  return {
    node,
    fields: () => parts.flatMap((part) => part.fields()),
    show: (request) => parts.forEach((part) => part.show(request)),
  };
}

export function nodes(parts) {
  return parts.map((part) => part.node);
}
