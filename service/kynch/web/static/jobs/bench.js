// The place beside a form where its job runs. The URL keeps the job and the form's values.

import { get, Problem } from "../shell/api.js";
import { el, fill } from "../shell/dom.js";
import { remember } from "../shell/router.js";
import { notice } from "../shell/widgets.js";
import { jobPanel } from "./follow.js";

const LONGEST_VALUES = 500_000;

/**
 * Gives the `node`, the `values` in the URL, `follow` for a new job, and `markOutdated`.
 * `show` takes a result and the values that led to it.
 */
export async function jobBench(query, signal, show, placeholder) {
  const outdated = notice("info", "The form has changed since this run.");
  const node = el("div.stack", placeholder);
  const linked = query.values && parseValues(query.values);
  let shown = null;

  function open(job, values) {
    shown?.abort();
    shown = new AbortController();
    const watching = AbortSignal.any([signal, shown.signal]);
    const panel = jobPanel(job, watching, (result) => show(result, values));
    fill(node, panel);
  }

  function follow(job, values) {
    if (signal.aborted) return;
    const state = { job: job.id, values: JSON.stringify(values) };
    // Browsers refuse a URL of megabytes. Such a result is still under Jobs.
    remember(state.values.length > LONGEST_VALUES ? { job: null, values: null } : state);
    open(job, values);
    node.firstChild.scrollIntoView({ block: "center" });
  }

  function markOutdated() {
    if (shown) node.prepend(outdated);
  }

  try {
    if (query.job) open(await get(`jobs/${encodeURIComponent(query.job)}`), linked);
  } catch (problem) {
    if (problem.status !== 404) throw problem;
    fill(node, notice("info", "The result is no longer kept. Run it again."));
  }
  return { node, values: linked, follow, markOutdated };
}

function parseValues(text) {
  try {
    return JSON.parse(text);
  } catch {
    throw new Problem({ detail: "The link is damaged. Was it copied whole?" });
  }
}
