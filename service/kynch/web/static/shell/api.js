// Calls to the public API. URLs are relative, so the page works under a proxy's path prefix.

import { askForKey, storedKey } from "./key.js";

/** A refusal. `errors` place its causes by `pointer`, by `row` and `column`, or by `option`. */
export class Problem extends Error {
  constructor({ status = 0, detail, errors = [] }) {
    super(detail);
    this.status = status;
    this.errors = errors;
  }
}

export const get = (path, query, headers) => send("GET", path, { query, headers });
export const getFile = (path, query) => send("GET", path, { query, asFile: true });
export const post = (path, body, query) => send("POST", path, { body, query });
export const put = (path, body) => send("PUT", path, { body });
export const remove = (path, query) => send("DELETE", path, { query });

export function plantPath(plantId, ...rest) {
  return ["plants", ...[plantId, ...rest].map(encodeURIComponent)].join("/");
}

export async function getAll(path) {
  const items = [];
  let cursor;
  do {
    const page = await get(path, { cursor });
    items.push(...page.items);
    cursor = page.next_cursor;
  } while (cursor);
  return items;
}

/** Empty options are left out, and a list repeats its name. */
export function queryString(query = {}) {
  const pairs = Object.entries(query)
    .flatMap(([name, values]) => [values].flat().map((value) => [name, value]))
    .filter(([, value]) => value !== undefined && value !== null && value !== "");
  return pairs.length ? `?${new URLSearchParams(pairs)}` : "";
}

/** Wrap `load` so that `show` gets only the newest call's result, however replies are ordered. */
export function newestOnly(load, show) {
  let calls = 0;
  return async (...inputs) => {
    const call = ++calls;
    try {
      const result = await load(...inputs);
      if (call === calls) await show(result, ...inputs);
    } catch (error) {
      if (call === calls) throw error;
    }
  };
}

async function send(method, path, request) {
  const key = storedKey();
  const reply = await fetchReply(method, path, request, key);
  if (reply.ok && request.asFile) return reply.blob();
  if (reply.ok) return reply.status === 204 ? null : reply.json();
  if (reply.status === 401 && (key !== storedKey() || (await askForKey({ refused: !!key })))) {
    return send(method, path, request);
  }
  throw await problemOf(reply);
}

async function fetchReply(method, path, { query, body, headers }, key) {
  const isFile = body instanceof Blob;
  try {
    return await fetch(`v1/${path}${queryString(query)}`, {
      method,
      body: isFile ? body : JSON.stringify(body),
      cache: "no-store",
      headers: {
        ...(key && { "X-API-Key": key }),
        ...(body && { "Content-Type": isFile ? "application/octet-stream" : "application/json" }),
        ...headers,
      },
    });
  } catch {
    const file = isFile ? " If the file has changed since you chose it, choose it again." : "";
    throw new Problem({ detail: `Kynch does not answer. Check that it is running.${file}` });
  }
}

async function problemOf(reply) {
  // A proxy's own error page is not JSON.
  const details = await reply.json().catch(() => ({}));
  const detail = `The server answered ${reply.status} ${reply.statusText}.`;
  return new Problem({ detail, ...details, status: reply.status });
}
