// The quantities that the service keeps, each with its `name`, `label`, `units` and `per_tank`.

import { get } from "./api.js";

let known;

export async function loadQuantities() {
  return (known ??= (await get("quantities")).items);
}

export function labelOf(name, quantities) {
  return quantities.find((each) => each.name === name)?.label ?? name;
}
