// Parallel coordinates: an upright axis for each objective, with its best value at the top.

import { clamp, leastBy, shortened, svg } from "./dom.js";
import { ACCENT, marker } from "./marks.js";
import { LETTER, OUT_OF_REACH, Scale } from "./plane.js";

export class Parallel {
  description = "Every objective, with its best value at the top";

  constructor(explorer) {
    this.explorer = explorer;
  }

  frame(width, height) {
    const { axes, limits } = this.explorer;
    const [top, bottom, room] = [46, height - 24, width / axes.length];
    this.columns = axes.map((_, i) => (i + 0.5) * room);
    this.scales = axes.map((axis, i) =>
      new Scale(this.explorer, i, 0).between(...(axis.sign > 0 ? [top, bottom] : [bottom, top])),
    );
    return axes.flatMap((axis, i) => {
      const [x, scale] = [this.columns[i], this.scales[i]];
      const text = (y, words, kind = "") =>
        svg("text", { class: kind, x, y, "text-anchor": "middle" }, words);
      const ends = [scale.low, scale.high].map((warped) => axis.text(axis.unwarp(warped)));
      const [above, below] = axis.sign > 0 ? ends : ends.reverse();
      const limit = clamp(scale.pixel(limits[i]), top, bottom);
      return [
        svg("path", { class: "spine", d: `M${x} ${top}V${bottom}` }),
        text(16, shortened(axis.name, Math.floor(room / (LETTER + 1))), "title"),
        text(top - 12, above),
        text(bottom + 20, below),
        ...(limits[i] < Infinity
          ? [svg("path", { class: "barred", d: `M${x - 12} ${limit}h24V${bottom}h-24Z` })]
          : []),
      ];
    });
  }

  corners(choice) {
    return this.scales.map((scale, i) => [this.columns[i], scale.pixel(choice.costs[i])]);
  }

  paint(context, isWithin) {
    const { nodes } = this.explorer.front;
    context.globalAlpha = clamp(1.8 / Math.sqrt(nodes.length), 0.04, 0.5);
    for (const node of nodes) {
      context.strokeStyle = isWithin(node) ? ACCENT : OUT_OF_REACH;
      context.beginPath();
      for (const corner of this.corners(node)) {
        context.lineTo(...corner);
      }
      context.stroke();
    }
  }

  draw(choice, look, isChoice) {
    const corners = this.corners(choice);
    const line = (stroke, width) =>
      svg("polyline", { points: corners.join(" "), fill: "none", stroke, "stroke-width": width });
    const width = isChoice ? 3.5 : 1.8;
    return [
      line("white", width + 2),
      line(look[1], width),
      ...corners.map(([x, y]) => marker(look, x, y, isChoice ? 1.2 : 1)),
    ];
  }

  /** Each axis is a slider. */
  press(x) {
    this.explorer.grab(leastBy(this.columns.keys(), (i) => Math.abs(this.columns[i] - x)));
  }

  follow(_x, y) {
    const { active } = this.explorer;
    this.explorer.drag(active, this.scales[active].placeAt(y));
  }
}
