import { get } from "./api.js";
import { el } from "./dom.js";
import { fixed } from "./numbers.js";
import { button } from "./widgets.js";

const PAGE_SIZE = 25;

export const column = (title, cell) => ({ title, cell, kind: "" });

/** For users' text, which may be one long word. */
export const wordsColumn = (title, cell) => ({ title, cell, kind: ".words" });

export function numberColumn(title, value, decimals = 0) {
  return { title, cell: (item) => fixed(value(item), decimals), kind: ".numeric" };
}

export function actionColumn(cell) {
  return { title: el("span.unseen", "Action"), cell, kind: ".numeric" };
}

/** A `short` table scrolls within its own height. On a phone, a `stacked` one wraps each row. */
export function table(columns, items, { short = false, stacked = false } = {}) {
  const titles = columns.map(({ title, kind }) => el(`th${kind}`, { scope: "col" }, title));
  const body = el("tbody", rows(columns, items));
  const node = el(
    `div.scroller${short ? ".short" : ""}`,
    el(`table${stacked ? ".stacked" : ""}`, el("thead", el("tr", titles)), body),
  );
  // The keyboard can scroll only what it can reach.
  new ResizeObserver(() => {
    const overflows = node.scrollWidth > node.clientWidth || node.scrollHeight > node.clientHeight;
    if (overflows) node.tabIndex = 0;
    else node.removeAttribute("tabindex");
  }).observe(node);
  return node;
}

export function newestPage(path, query, cursor) {
  return get(path, { order: "newest", limit: PAGE_SIZE, ...query, cursor });
}

/** A table of a list's first `page`, which grows by what `pageAt(cursor)` fetches. */
export function pagedTable(columns, page, pageAt) {
  const node = table(columns, page.items, { stacked: true });
  const more = button("Show older", async () => {
    page = await pageAt(page.next_cursor);
    const added = rows(columns, page.items);
    node.querySelector("tbody").append(...added);
    added[0]?.querySelector("a, button, input")?.focus();
    footer.hidden = !page.next_cursor;
  });
  const footer = el("div.actions", { hidden: !page.next_cursor }, more);
  return [node, footer];
}

function rows(columns, items) {
  const cells = (item) =>
    columns.map(({ title, cell, kind }) =>
      el(`td${kind}`, { "data-title": typeof title === "string" && title }, [cell(item)]),
    );
  return items.map((item) => el("tr", cells(item)));
}
