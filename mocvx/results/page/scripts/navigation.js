// Moving along a front: one objective goes where it is asked to, and the others give way.
// Limits are costs, and Infinity where there is none. A search gives null if nothing meets them.

import { clamp, extent, leastBy } from "./dom.js";
import { mixture } from "./mixtures.js";
import { minimize } from "./simplex.js";

const TIE = 1e-6; // the weight of the sum of all shortfalls, which keeps a choice efficient
const WINDOW = 0.02; // of a slider: points this much farther from the pointer than the nearest compete with it
const LAG = 1e-4; // of a slider: a choice this near the pointer has followed it
const HALVINGS = 6;
const LINEARIZATIONS = 4; // of axes that are not linear in the costs

export function tightened(limits, objective, cost) {
  return limits.map((limit, i) => (i === objective ? Math.min(limit, cost) : limit));
}

/** The choice is always one of the points. */
export class AmongPoints {
  isContinuous = false;

  constructor(axes, nodes) {
    this.axes = axes;
    this.nodes = nodes;
  }

  meets(choice, limits) {
    return this.axes.every((axis, i) => limits[i] === Infinity || axis.meets(choice.costs[i], limits[i]));
  }

  within(limits) {
    return this.nodes.filter((node) => this.meets(node, limits));
  }

  best(objective, limits) {
    return leastBy(this.within(limits), (node) => node.costs[objective]);
  }

  /** Within the limits, the choice whose largest loss against the anchor is least. One objective may be free. */
  closest(anchor, limits, free) {
    return this.leastLoss(this.within(limits), anchor, free);
  }

  /** Where a slider takes the choice when it is dragged from the anchor to a cost within reach. */
  drag(anchor, objective, cost, limits) {
    const target = this.axes[objective].place(cost);
    const nodes = this.within(limits);
    const [worst, best] = extent(nodes.map((node) => node.places[objective]));
    const distance = (node) => Math.abs(node.places[objective] - target);
    const window = this.axes.length > 2 ? clamp(Math.min(target - worst, best - target), 0, WINDOW) : 0;
    const farthest = distance(leastBy(nodes, distance)) + window;
    return this.leastLoss(
      nodes.filter((node) => distance(node) <= farthest),
      anchor,
      objective,
    );
  }

  /** One press of a key: to the next value that any point has, better for 1 and worse for -1. */
  step(anchor, objective, direction, limits) {
    const ahead = (node) => direction * (anchor.costs[objective] - node.costs[objective]);
    const nodes = this.within(limits).filter((node) => ahead(node) > 0);
    const next = leastBy(nodes, ahead);
    return this.leastLoss(
      nodes.filter((node) => ahead(node) === ahead(next)),
      anchor,
      objective,
    );
  }

  leastLoss(nodes, anchor, free) {
    const places = this.axes.map((axis, i) => axis.place(anchor.costs[i]));
    return leastBy(nodes, (node) => {
      const losses = places.map((place, i) => place - node.places[i]);
      return Math.max(...losses.filter((_, i) => i !== free)) + TIE * losses.reduce((a, b) => a + b);
    });
  }
}

/** The choice is any mixture of the points, found by a linear program in their shares. */
export class AmongMixtures extends AmongPoints {
  isContinuous = true;

  best(objective, limits) {
    const ideal = this.axes.map((axis) => axis.costAt(1));
    return this.search({ costs: ideal }, limits, (i) => i === objective);
  }

  closest(anchor, limits, free) {
    return this.search(anchor, limits, (i) => i !== free);
  }

  /**
   * Giving up an objective helps all the others at first, and then some only at a loss to the rest.
   * From there the anchor itself moves, as little as it must, toward the far end of the slider.
   */
  drag(anchor, objective, cost, limits, farEnd) {
    const axis = this.axes[objective];
    const from = (start) => this.closest(start, tightened(limits, objective, cost), objective);
    const lags = (found) => found !== null && axis.place(found.costs[objective]) > axis.place(cost) + LAG;
    const first = from(anchor);
    if (!lags(first) || !farEnd) {
      return first;
    }
    const toward = (share) =>
      from(
        mixture([
          [first, 1 - share],
          [farEnd, share],
        ]),
      );
    const way = farEnd.costs[objective] - first.costs[objective];
    let [near, far] = [(cost - first.costs[objective]) / way, 1];
    const direct = toward(near);
    if (!lags(direct)) {
      return direct;
    }
    for (let halvings = 0; halvings < HALVINGS; halvings++) {
      const middle = (near + far) / 2;
      [near, far] = lags(toward(middle)) ? [middle, far] : [near, middle];
    }
    return toward(far);
  }

  search(anchor, limits, counts) {
    const isCurved = this.axes.some((axis) => axis.isLog || axis.isGeometric);
    let found = null;
    for (let round = 0; round < (isCurved ? LINEARIZATIONS : 1); round++) {
      const next = this.solve(anchor, found ?? anchor, limits, counts);
      found = next !== null && this.meets(next, limits) ? next : found;
    }
    return found;
  }

  /** Minimize the largest loss of place, each linearized about a guess. The last unknown is that loss. */
  solve(anchor, guess, limits, counts) {
    const rows = [[...this.nodes.map(() => -1), 0]];
    const bounds = [-1];
    const costs = [...this.nodes.map(() => 0), 1];
    const losses = [];
    this.axes.forEach((axis, i) => {
      // Costs count from their best, so that shares adding up to more than 1 gain nothing.
      const ideal = axis.costAt(1);
      const shortfalls = (scale) => this.nodes.map((node) => (node.costs[i] - ideal) / scale);
      if (limits[i] < Infinity) {
        const scale = axis.scale(limits[i]);
        rows.push([...shortfalls(scale), 0]);
        bounds.push((limits[i] - ideal) / scale);
      }
      const scale = axis.scale(guess.costs[i]);
      const row = shortfalls(scale);
      row.forEach((shortfall, k) => {
        costs[k] += TIE * shortfall;
      });
      if (counts(i) && !axis.isConstant) {
        const lossAtGuess = axis.place(anchor.costs[i]) - axis.place(guess.costs[i]);
        losses.push({ row, bound: (guess.costs[i] - ideal) / scale - lossAtGuess });
      }
    });
    // The loss counts from the least that it could be, so that it is never negative.
    const offset = Math.max(...losses.map((loss) => loss.bound));
    rows.push(...losses.map((loss) => [...loss.row, -1]));
    bounds.push(...losses.map((loss) => loss.bound - offset));
    const shares = minimize(costs, rows, bounds);
    return shares && mixture(this.nodes.map((node, k) => [node, shares[k]]));
  }
}

/** With two objectives a mixture is of two neighbours, and is found exactly however flat the front is. */
export class AlongCurve extends AmongMixtures {
  best(objective, limits) {
    const other = 1 - objective;
    const end = this.at(objective, -Infinity);
    const best = end.costs[other] <= limits[other] ? end : this.at(other, limits[other]);
    return this.meets(best, limits) ? best : null;
  }

  closest(anchor, limits, free) {
    if (free === null) {
      return super.closest(anchor, limits, free);
    }
    return this.best(1 - free, limits);
  }

  at(objective, cost) {
    const nodes = objective === 0 ? this.nodes : [...this.nodes].reverse();
    const next = nodes.findIndex((node) => node.costs[objective] > cost);
    if (next <= 0) {
      return nodes.at(next);
    }
    const [before, after] = [nodes[next - 1], nodes[next]];
    return mixture([
      [before, after.costs[objective] - cost],
      [after, cost - before.costs[objective]],
    ]);
  }
}
