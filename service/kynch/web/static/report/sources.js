// The publications that a report rests on.

const ALWAYS = [
  "Daigger, G. T. (1995). Water Environment Research 67(1), 95–100. Results for the plain index.",
  "Ekama, G. A. and Marais, G. v. R. (1986). Water Pollution Control 85(1), 101–113. The derating.",
  "Kynch, G. J. (1952). Transactions of the Faraday Society 48, 166–176. Flux theory.",
  "Pitman, A. R. (1984). Water Science and Technology 17, 493–504. Results for the stirred index.",
  "Vesilind, P. A. (1968). Water and Sewage Works 115, 302–307. The settling velocity’s law.",
];
const BY_METHOD = {
  renko: "Renko, E. K. (1998). Modelling hindered batch settling, part I.",
  hartel_popel: "Härtel, L. and Pöpel, H. J. (1992). Water Science and Technology 25(6), 267–284.",
};

export function sourcesOf({ other_methods }) {
  const used = Object.keys(BY_METHOD).filter((method) => method in other_methods);
  return [...ALWAYS, ...used.map((method) => BY_METHOD[method])].sort();
}
