// How the choice, the marked points and the pins look, in every view alike.

import { svg } from "./dom.js";

export const ACCENT = "#1f5fc4";
const PIN_COLOURS = ["#7b3fbf", "#00838f", "#8d6e00", "#c2185b", "#455a64", "#558b2f"];
const SHAPES = {
  circle: "M-6 0a6 6 0 1 0 12 0a6 6 0 1 0-12 0",
  star: "M0-8L2.1-2.9 7.6-2.5 3.4 1.1 4.7 6.5 0 3.6-4.7 6.5-3.4 1.1-7.6-2.5-2.1-2.9Z",
  diamond: "M0-7L7 0 0 7-7 0Z",
  triangle: "M0-7L7 5H-7Z",
  cross: "M-2-6H2V-2H6V2H2V6H-2V2H-6V-2H-2Z",
  square: "M-5-5H5V5H-5Z",
};
const OTHER_MARKS = [
  ["triangle", "#2e8b57"],
  ["cross", "#6d4c41"],
  ["triangle", "#1b2430"],
];

/** A reference's shape and colour, or the choice's for null. */
export function lookOf(explorer, reference) {
  if (reference === null) {
    return ["circle", ACCENT];
  }
  if (reference.number !== undefined) {
    return ["square", PIN_COLOURS[(reference.number - 1) % PIN_COLOURS.length]];
  }
  if (!reference.canBeChosen) {
    return ["diamond", "#e07b00"];
  }
  const index = explorer.front.marks.filter((mark) => mark.canBeChosen).indexOf(reference);
  return index === 0 ? ["star", "#d0263b"] : OTHER_MARKS[(index - 1) % OTHER_MARKS.length];
}

export function marker([shape, colour], x, y, size = 1) {
  const transform = `translate(${x} ${y}) scale(${size})`;
  return svg("path", { d: SHAPES[shape], fill: colour, stroke: "white", transform });
}

/** The marker, to stand in a line of text. */
export function glyph(look) {
  return svg("svg", { class: "glyph", viewBox: "-7 -8 14 14", "aria-hidden": "true" }, marker(look, 0, 0));
}
