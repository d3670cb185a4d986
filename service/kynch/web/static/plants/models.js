// The velocity models, under the names and looks that they keep in every plot.

import { look } from "../plots/series.js";

/** The model behind the assessment. */
export const INDEXED = {
  id: "indexed_vesilind",
  name: "Indexed Vesilind",
  look: look(0),
  formula: "ln V = p₀ + p₁·ln(I/100) − X·(p₂ + p₃·(I − 100)/100)",
  parameters: { p0: "p₀", p1: "p₁", p2_l_g: "p₂ (L/g)", p3_l_g: "p₃ (L/g)" },
};

/** Renko's two, which take the stirred index. */
export const MODELS = [
  {
    id: "renko",
    name: "Renko",
    look: look(2),
    formula: "V = C·(1000·X/((X² + β)·SSVI) − 1)",
    parameters: { c_m_h: "C (m/h)", beta: "β (g²/L²)" },
  },
  {
    id: "modified_vesilind",
    name: "Modified Vesilind",
    look: look(1),
    formula: "V = 1000·ν/SSVI·exp(−n·X)",
    parameters: { nu: "ν (m·L/(h·g))", n_l_g: "n (L/g)" },
  },
];

export const ALL_MODELS = [INDEXED, ...MODELS];
