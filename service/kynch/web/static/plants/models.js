// The two SSVI models, under the names and looks that they keep in every plot.

import { look } from "../plots/series.js";

export const MODELS = [
  {
    id: "renko",
    name: "Renko",
    look: look(0),
    parameters: { c_m_h: "C (m/h)", beta: "β (g²/L²)" },
  },
  {
    id: "modified_vesilind",
    name: "Modified Vesilind",
    look: look(1),
    parameters: { nu: "ν (m·L/(h·g))", n_l_g: "n (L/g)" },
  },
];

/** Load something for each model, and pair the two. */
export function forEachModel(load) {
  return Promise.all(MODELS.map(async (model) => [model, await load(model)]));
}

/** A message of the service, with the parameters that it names as the plots write them. */
export function inSymbols(message) {
  const titles = new Map(MODELS.flatMap(({ parameters }) => Object.entries(parameters)));
  return message.replace(/\w+/g, (word) => titles.get(word)?.split(" ")[0] ?? word);
}
