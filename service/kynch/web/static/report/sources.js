// The publications that a report rests on, and what each gives it.

const ALWAYS = [
  "Kynch (1952): the theory of sedimentation behind flux theory.",
  "Vesilind (1968): the settling velocity’s law.",
  "Pitman (1984) for the stirred index, and Daigger (1995) for the unstirred: the published results.",
  "Ekama and Marais (1986): the derating of the limiting flux, and a method for the stirred index.",
];
const BY_METHOD = {
  renko: "Renko (1998): two models for the stirred index.",
  hartel_popel: "Härtel and Pöpel (1992): a method for the unstirred index.",
};

export function sourcesOf({ other_methods }) {
  const used = Object.keys(BY_METHOD).filter((method) => method in other_methods);
  return [...ALWAYS, ...used.map((method) => BY_METHOD[method])];
}
