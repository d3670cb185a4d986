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

/** A `short` table scrolls within its own height. */
export function table(columns, items, { short = false } = {}) {
  const titles = columns.map(({ title, kind }) => el(`th${kind}`, { scope: "col" }, title));
  const body = el("tbody", rows(columns, items));
  return el(
    `div.scroller${short ? ".short" : ""}`,
    el("table", el("thead", el("tr", titles)), body),
  );
}

export function newestPage(path, query, cursor) {
  return get(path, { order: "newest", limit: PAGE_SIZE, ...query, cursor });
}

/** A table of a list's first `page`, which grows by what `pageAt(cursor)` fetches. */
export function pagedTable(columns, page, pageAt) {
  const node = table(columns, page.items);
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
  const cells = (item) => columns.map(({ cell, kind }) => el(`td${kind}`, [cell(item)]));
  return items.map((item) => el("tr", cells(item)));
}
