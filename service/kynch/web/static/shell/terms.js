// The trade's terms, each explained in one sentence wherever a page asks for it or shows it.

const EXPLAINED = {
  ssvi_ml_g:
    "Stirred specific volume index: the volume of a gram of sludge after 30 minutes in a slowly stirred cylinder. Lower settles better.",
  dsvi_ml_g:
    "Diluted sludge volume index: the volume of a gram of diluted sludge after 30 minutes. Lower settles better.",
  svi_ml_g:
    "Sludge volume index: the volume of a gram of sludge after 30 minutes. Lower settles better.",
  sv30_ml_l: "The volume that a litre of mixed liquor settles to in 30 minutes.",
  mlss_g_l:
    "Mixed liquor suspended solids: the sludge in the aeration tank, which feeds the clarifiers.",
  inflow_m3_h: "The wastewater that comes in, without the return flow.",
  underflow_m3_h:
    "The underflow, or RAS: sludge pumped from the clarifiers’ floor back to the aeration tank.",
  underflow_g_l: "The solids in the sludge that is pumped back.",
  blanket_height_m: "The top of the settled sludge, measured from the floor.",
  blanket_depth_m: "The top of the settled sludge, measured from the surface.",
  zone_velocity_m_h: "How fast the sludge blanket falls in a still cylinder.",
};

/** By the quantity's name in the API. Undefined for one that needs no explaining. */
export const explained = (name) => EXPLAINED[name];
