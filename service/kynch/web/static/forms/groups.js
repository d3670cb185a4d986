// Parts of a form that hold other parts.

import { el, fill } from "../shell/dom.js";
import { button } from "../shell/widgets.js";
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

/**
 * A list at `name` whose items all have the fields that `partsOf` makes, with paths within the
 * item. `fresh` gives a new item's values from the items that there are.
 */
export function repeated(name, noun, partsOf, fresh) {
  let items = [];
  const list = el("div.stack");
  const add = button(`Add a ${noun}`, () => {
    append(fresh(items.map(peek)))
      .node.querySelector("input")
      .focus();
  });

  function append(values) {
    const drop = button(
      `Remove this ${noun}`,
      () => {
        items = items.filter((other) => other !== item);
        item.node.remove();
        add.focus();
      },
      ".small",
    );
    const item = section(null, ...partsOf(), aside(drop));
    item.node.classList.add("item");
    item.node.ariaLabel = noun;
    item.show(values);
    items.push(item);
    list.append(item.node);
    return item;
  }

  const placed = (field, at) => ({
    ...field,
    owns: (path) =>
      path.startsWith(`${name}.${at}.`) && field.owns(path.split(".").slice(2).join(".")),
    collect: (request) => field.collect(((request[name] ??= [])[at] ??= {})),
  });
  return {
    node: el("div.stack.wide", list, el("div.actions", add)),
    fields: () => items.flatMap((item, at) => item.fields().map((field) => placed(field, at))),
    show(request) {
      items = [];
      fill(list);
      request[name]?.forEach(append);
    },
  };
}

/** What a part holds so far, less the fields that make no sense yet. */
export function peek(part) {
  const values = {};
  for (const field of part.fields()) {
    try {
      field.collect(values);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
    }
  }
  return values;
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
