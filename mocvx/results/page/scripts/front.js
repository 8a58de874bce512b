// The front, from what `data.py` wrote into the page.

import { Axis } from "./axis.js";
import { mixedRows } from "./mixtures.js";
import { AlongCurve, AmongMixtures, AmongPoints } from "./navigation.js";

export async function readFront(data) {
  const bytes = Uint8Array.from(atob(data.x), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Front(data, new Float64Array(await new Response(stream).arrayBuffer()));
}

class Front {
  constructor(data, matrix) {
    this.data = data;
    this.matrix = matrix;
    this.isGeometric = data.mixing === "geometric mixtures";
    this.axes = data.objectives.map((objective, i) => {
      const values = data.nodes.values.map((row) => row[i]);
      return new Axis(objective, values, this.isGeometric, data.inPercent);
    });
    this.nodes = data.nodes.values.map((values, k) => {
      const [row, share] = [data.nodes.rows[k], data.nodes.shares[k]];
      const parts = [
        [row, 1 - share],
        [row + 1, share],
      ].filter(([, part]) => part > 0);
      return { ...this.choiceAt(values, parts), piece: data.nodes.pieces[k] };
    });
    this.marks = data.marks.map(({ name, values, row, canBeChosen }) => ({
      ...this.choiceAt(values, row === null ? null : [[row, 1]]),
      name,
      canBeChosen,
    }));
    const Mixing = this.axes.length === 2 ? AlongCurve : AmongMixtures;
    const snaps = data.mixing === "points" || this.nodes.length === 1;
    this.navigation = new (snaps ? AmongPoints : Mixing)(this.axes, this.nodes);
  }

  choiceAt(values, parts) {
    const costs = this.axes.map((axis, i) => axis.cost(values[i]));
    return { costs, parts, places: this.axes.map((axis, i) => axis.place(costs[i])) };
  }

  values(choice) {
    return this.axes.map((axis, i) => axis.value(choice.costs[i]));
  }

  /** All the variables in one flat array, or null for a mark that has only objectives. */
  x(choice) {
    return choice.parts && mixedRows(this.matrix, this.data.width, choice.parts, this.isGeometric);
  }
}
