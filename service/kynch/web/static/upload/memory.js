// What a plant's earlier files taught about its columns and its line.
//
// Nothing else is kept: another file's order of dates or sheet may well differ.

import { get, plantPath, put, remove } from "../shell/api.js";
import { withMaps } from "./meanings.js";

export const MAPPING = "dashboard";

const pathOf = (plant) => plantPath(plant.id, "mappings", MAPPING);

/** The saved options, or undefined. */
export async function recall(plant) {
  const { items } = await get(plantPath(plant.id, "mappings"));
  return items.find(({ name }) => name === MAPPING)?.options;
}

export async function memorise(plant, recalled = {}, { map = [], line = recalled.line }) {
  const learnt = { map: withMaps(recalled, map).map, line };
  if (learnt.map.length || line) await put(pathOf(plant), learnt);
}

export const forget = (plant) => remove(pathOf(plant));
