// Views by URL. The part after `#` names the view, so the service needs only one page.

import { Problem, queryString } from "./api.js";
import { el, fill } from "./dom.js";
import { askForKey } from "./key.js";
import { blank, button, linkButton } from "./widgets.js";

const main = document.querySelector("main");
let routes = {};
let visit = new AbortController();

/**
 * `table` maps patterns such as `plants/:plant` to views. A view takes the pattern's parts, the
 * `query`, and a `signal` that is aborted when the user leaves. It returns the page's content.
 */
export function start(table) {
  routes = table;
  addEventListener("hashchange", arrive);
  return refresh();
}

export function link(path, query) {
  return `#/${path}${queryString(query)}`;
}

export function go(href) {
  if (location.hash === href) return arrive();
  location.hash = href;
}

/** Put a view's state in its URL, without drawing it again. */
export function remember(changes) {
  const { path, query } = here();
  history.replaceState(null, "", link(path, { ...query, ...changes }));
}

/** Draw the view again. Resolves to false if the user moved on meanwhile. */
export async function refresh() {
  visit.abort();
  const { signal } = (visit = new AbortController());
  main.ariaBusy = "true";
  const content = await render(signal).catch(failure);
  if (signal.aborted) return false;
  const hadFocus = main.contains(document.activeElement);
  fill(main, el("div.stack", content));
  main.ariaBusy = "false";
  markPlace();
  if (hadFocus) focusHeading();
  return true;
}

async function arrive() {
  if (!(await refresh())) return;
  scrollTo(0, 0);
  focusHeading();
}

function here() {
  const [, path, search] = location.hash.match(/^#?\/?([^?]*)(.*)/);
  return { path: path.replace(/\/$/, ""), query: Object.fromEntries(new URLSearchParams(search)) };
}

async function render(signal) {
  const { path, query } = here();
  for (const [pattern, view] of Object.entries(routes)) {
    const found = path.match(`^${pattern.replace(/:(\w+)/g, "(?<$1>\\w[\\w.-]*)")}$`);
    if (found) return view({ ...found.groups, query, signal });
  }
  throw new Problem({ status: 404, detail: "The dashboard has no such page." });
}

function failure(error) {
  if (!(error instanceof Problem)) console.error(error);
  const titles = { 401: "A key is needed", 403: "Not allowed", 404: "Not found" };
  const otherKey = async () => (await askForKey({ reason: error.message })) && refresh();
  const mend =
    error.status === 403 ? button("Use another key", otherKey) : button("Try again", refresh);
  return [
    el("h1", titles[error.status] ?? "This page could not be shown"),
    blank(null, error.message, mend, linkButton("All plants", link(""))),
  ];
}

function markPlace() {
  const [first] = here().path.split("/");
  const section = ["simulate", "jobs"].includes(first) ? first : "plants";
  for (const entry of document.querySelectorAll("[data-section]")) {
    entry.ariaCurrent = entry.dataset.section === section ? "true" : null;
  }
  const names = [".tabs [aria-current]", "h1"].map((each) => main.querySelector(each)?.textContent);
  document.title = [...names.filter(Boolean), "Kynch"].join(" · ");
}

function focusHeading() {
  const heading = main.querySelector("h1");
  heading.tabIndex = -1;
  heading.focus({ preventScroll: true });
}
