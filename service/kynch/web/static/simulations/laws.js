// The hindered settling laws and compression: their parameters' names, and an example of each.

/** Each parameter is `[label, unit, example]`. */
export const LAWS = {
  vesilind: {
    label: "Vesilind",
    parameters: { v0_m_h: ["v₀", "m/h", 3.47], n_l_g: ["n", "L/g", 0.37] },
  },
  cole: {
    label: "Cole",
    parameters: {
      a: ["a", "per hour", 18.04],
      b: ["b", "", 0.94],
      max_velocity_m_h: ["Top velocity", "m/h", 10.42],
    },
  },
  takacs: {
    label: "Takács",
    parameters: {
      v0_m_h: ["v₀", "m/h", 19.75],
      max_velocity_m_h: ["Top velocity", "m/h", 10.42],
      rh_l_g: ["Hindered rh", "L/g", 0.576],
      rp_l_g: ["Flocculent rp", "L/g", 2.86],
      nonsettleable_fraction: ["Non-settleable fraction", "", 0.00228],
    },
  },
  diehl: {
    label: "Diehl",
    parameters: { v0_m_h: ["v₀", "m/h", 6.3], x_bar_g_l: ["X̄", "g/L", 2.5], q: ["q", "", 2.5] },
  },
  renko: {
    label: "Renko",
    parameters: {
      c_m_h: ["C", "m/h", 0.69],
      beta: ["β", "g²/L²", 0.71],
      ssvi_ml_g: ["SSVI", "mL/g", 100],
    },
  },
  modified_vesilind: {
    label: "Modified Vesilind",
    parameters: {
      nu: ["ν", "m·L/(h·g)", 0.5],
      n_l_g: ["n", "L/g", 0.34],
      ssvi_ml_g: ["SSVI", "mL/g", 100],
    },
  },
  modified_takacs: {
    label: "Modified Takács",
    parameters: {
      nu: ["ν", "m·L/(h·g)", 0.5],
      ssvi_ml_g: ["SSVI", "mL/g", 100],
      max_velocity_m_h: ["Top velocity", "m/h", 10.42],
      rh_l_g: ["Hindered rh", "L/g", 0.34],
      rp_l_g: ["Flocculent rp", "L/g", 2.86],
      nonsettleable_fraction: ["Non-settleable fraction", "", 0.00228],
    },
  },
};

/** The Destelbergen sludge at 3.23 g/L, of De Clercq et al. (2008). */
export const COMPRESSION = {
  alpha_pa: ["Stress α", "Pa", 7],
  beta_g_l: ["Stress β", "g/L", 1.76],
  solids_density_kg_m3: ["Solids density", "kg/m³", 1753],
  liquid_density_kg_m3: ["Liquid density", "kg/m³", 1000],
};

export function exampleOf(parameters) {
  return Object.fromEntries(Object.entries(parameters).map(([name, [, , value]]) => [name, value]));
}

export function exampleLaw(law) {
  return { law, ...exampleOf(LAWS[law].parameters) };
}
