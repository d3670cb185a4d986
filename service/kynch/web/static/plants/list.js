// Every plant's status, a page at a time, and a search by name.

import { BLANKET_AT_RISK, standingOf, statusBadge, STATUSES } from "../assessment/status.js";
import { get, getAll, newestOnly, plantPath } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { keepCurrent } from "../shell/live.js";
import { counted, figure } from "../shell/numbers.js";
import { link } from "../shell/router.js";
import { column, table, wordsColumn } from "../shell/table.js";
import { blank, card, explain, heading, linkButton } from "../shell/widgets.js";
import { nameOf, plantLink } from "./frame.js";
import { flowInWords } from "./words.js";

const PAGE_SIZE = 100;
const MOST_MATCHES = 20;
const FEWEST_TO_SEARCH = 10;
const TYPING_MS = 200;
const WORST_FIRST = [
  STATUSES.overloaded,
  STATUSES.watch,
  BLANKET_AT_RISK,
  STATUSES.unknown,
  STATUSES.ok,
];

const flowColumn = (title, name) => ({
  ...column(title, ({ plant, verdict }) => flowInWords(verdict[name], plant)),
  kind: ".numeric",
});
const COLUMNS = [
  wordsColumn("Plant", ({ plant }) => el("a", { href: plantLink(plant) }, nameOf(plant))),
  column("Status", ({ verdict }) => [statusBadge(verdict), el("p.muted", remarkOn(verdict))]),
  flowColumn("Inflow", "inflow_m3_h"),
  flowColumn("Safe inflow", "safe_inflow_m3_h"),
  flowColumn("Capacity", "capacity_m3_h"),
];

export async function plantsView({ query: { cursor }, signal }) {
  const first = await loadPage(cursor);
  const create = linkButton("Create a plant", link("new-plant"), ".primary");
  if (!first.rows.length && !cursor) {
    const advice =
      "Describe its clarifiers and drop in its operating sheet. Kynch then tells you how much " +
      "inflow the tanks can safely take, and what to do when more comes.";
    const simulate = linkButton("Try a simulation", link("simulate/batch"));
    return [el("h1", "Plants"), blank("Start with a plant", advice, create, simulate)];
  }
  const again = async () => pageCard(await loadPage(cursor), cursor);
  const page = el("div.stack", keepCurrent(pageCard(first, cursor), again, signal));
  const isLong = cursor || first.rows.length >= FEWEST_TO_SEARCH;
  return [heading("h1", "Plants", null, create), isLong && search(page), page];
}

/** Both lists have the same order. A plant's own settings say which units it is shown in. */
async function loadPage(cursor) {
  const query = { cursor, limit: PAGE_SIZE };
  const [verdicts, plants] = await Promise.all([get("assessments", query), get("plants", query)]);
  const byId = new Map(plants.items.map((plant) => [plant.id, plant]));
  const rowOf = (verdict) => ({ verdict, plant: byId.get(verdict.plant) ?? { id: verdict.plant } });
  return { rows: verdicts.items.map(rowOf), next: verdicts.next_cursor };
}

function pageCard({ rows, next }, cursor) {
  // A plant whose data have stopped may be in trouble. One that never had them can wait.
  const rank = ({ verdict }) =>
    verdict.status === "unknown" && !verdict.stale
      ? WORST_FIRST.length
      : WORST_FIRST.indexOf(standingOf(verdict));
  rows.sort((a, b) => rank(a) - rank(b) || nameOf(a.plant).localeCompare(nameOf(b.plant)));
  const pages = el(
    "div.actions",
    cursor && linkButton("First page", link("plants")),
    next && linkButton("Next page", link("plants", { cursor: next })),
    el("span.muted", `${PAGE_SIZE} plants to a page, and the worst of each page first.`),
  );
  return card(null, (cursor || next) && pages, table(COLUMNS, rows, { stacked: true }));
}

/** The names are fetched on first use, and only the plants that match are assessed. */
function search(page) {
  const input = el("input", {
    type: "text",
    "aria-label": "Find a plant",
    placeholder: "Find a plant",
  });
  const [count, matches] = [el("p.muted", { role: "status" }), el("div.stack")];
  let plants, timer;

  async function find(text) {
    if (!text) return null;
    plants ??= getAll("plants").catch((problem) => {
      plants = null;
      throw problem;
    });
    const fits = ({ id, name }) => `${id}\n${name ?? ""}`.toLowerCase().includes(text);
    const found = (await plants).filter(fits);
    const rowOf = async (plant) => ({
      plant,
      verdict: await get(plantPath(plant.id, "assessment")),
    });
    return {
      total: found.length,
      rows: await Promise.all(found.slice(0, MOST_MATCHES).map(rowOf)),
    };
  }

  const update = newestOnly(find, (found) => {
    page.hidden = !!found;
    const some = found?.total > MOST_MATCHES ? `; these are the first ${figure(MOST_MATCHES)}` : "";
    fill(count, found && `${counted(found.total, "plant")} found${some}.`);
    fill(matches, found?.total > 0 && card(null, table(COLUMNS, found.rows, { stacked: true })));
  });
  input.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(() => update(input.value.trim().toLowerCase()).catch(explain), TYPING_MS);
  });
  return [el("div.chooser", { role: "search" }, input, count), matches];
}

function remarkOn({ status, stale, inflow_m3_h, capacity_m3_h, n_warnings }) {
  if (status !== "unknown") return status === "ok" && n_warnings > 0 && "With a warning";
  if (stale) return "Old data";
  return capacity_m3_h !== null && inflow_m3_h === null ? "No inflow" : "Inputs are lacking";
}
