import { exampleLaw } from "./laws.js";

export const CLASSES = {
  classes: [
    { v0_m_h: 0.2, feed_fraction: 0.003 },
    { v0_m_h: 0.6, feed_fraction: 0.017 },
    { v0_m_h: 2, feed_fraction: 0.28 },
    { v0_m_h: 5, feed_fraction: 0.7 },
  ],
  transition_g_l: 1,
};

// Takács’s law, since under the others every particle settles and the effluent is empty.
const STORM = {
  model: "burger_diehl",
  tank: { area_m2: 400, depth_m: 4, feed_depth_m: 1 },
  feed: {
    time_h: [0, 2, 8],
    flow_m3_h: [350, 640, 350],
    underflow_m3_h: [150, 150, 150],
    concentration_g_l: [3.8, 3.5, 3.8],
  },
  times_h: 24,
  hindered: exampleLaw("takacs"),
  compression: {
    alpha_pa: 4,
    beta_g_l: 4,
    solids_density_kg_m3: 1050,
    liquid_density_kg_m3: 998,
    critical: { kind: "constant", value_g_l: 6 },
  },
};

const LAYERED = {
  model: "takacs",
  tank: { area_m2: 1500, depth_m: 4, feed_depth_m: 1.8 },
  feed: {
    time_h: [0, 2, 8],
    flow_m3_h: [1540, 2900, 1540],
    underflow_m3_h: [785, 785, 785],
    concentration_g_l: [3.3, 3.3, 3.3],
  },
  times_h: 24,
  hindered: exampleLaw("takacs"),
};

export const EXAMPLES = {
  storm: { label: "A six-hour storm, with compression", values: STORM },
  layered: { label: "A storm in Takács’s ten layers", values: LAYERED },
  classes: {
    label: "A storm with four particle classes",
    values: {
      ...STORM,
      model: "multiclass",
      layers: 50,
      hindered: exampleLaw("vesilind"),
      ...CLASSES,
    },
  },
};
