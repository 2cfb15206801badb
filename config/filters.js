// Every export is a template filter: {{@@ accent | readable_on @@}}

/** Black or white, whichever reads better on a colour such as "#5f87af". */
export function readable_on(colour) {
  const [red, green, blue] = colour.match(/[0-9a-f]{2}/gi).map((pair) => parseInt(pair, 16));
  return red * 0.3 + green * 0.6 + blue * 0.1 > 140 ? "black" : "white";
}
