// The local exchange rates in a sentence. They are what a small move on this page would really do.

import { roundStep } from "./axis.js";
import { byId } from "./dom.js";
import { tightened } from "./navigation.js";

const SMALL_MOVE = 0.01; // of a slider
const UNSEEN = 1e-7; // of a slider: a smaller change is rounding
const MOST_NAMED = 6; // objectives; with more, the rate against each alone would not fit in a sentence

function listed(phrases, type) {
  return new Intl.ListFormat("en", { type }).format(phrases);
}

export class Rates {
  constructor(explorer) {
    this.explorer = explorer;
  }

  update() {
    const { navigation, axes, active } = this.explorer;
    const sentence = navigation.isContinuous ? this.betweenPoints() : this.toTheNextPoint();
    byId("rates").textContent = sentence ?? `There is no room to trade ${axes[active].name} from here.`;
  }

  toTheNextPoint() {
    const { navigation, axes, active, choice, limits } = this.explorer;
    const better = navigation.step(choice, active, 1, limits);
    const next = better ?? navigation.step(choice, active, -1, limits);
    const lead = better
      ? "The next point"
      : `No point within reach has better ${axes[active].name}. The next best`;
    return next && `${lead} ${this.outcome(next, null)}.`;
  }

  betweenPoints() {
    const { navigation, axes, active, choice, limits } = this.explorer;
    const axis = axes[active];
    const step = roundStep(SMALL_MOVE * axis.span(choice.costs[active]));
    const shifted = (change) => axis.cost(axis.value(choice.costs[active]) + axis.sign * change);
    const amount = `${axis.difference(step)} in ${axis.name}`;
    const gained = tightened(limits, active, shifted(-step));

    const alone = axes.length > 2 && axes.length <= MOST_NAMED ? this.pricesAlone(gained) : [];
    if (alone.length) {
      return `From here, gaining ${amount} costs ${listed(alone, "disjunction")}, with the rest no worse.`;
    }
    const better = navigation.closest(choice, gained, active);
    if (better) {
      return `From here, gaining ${amount} ${this.outcome(better, active) ?? "costs nothing"}.`;
    }
    const worse = navigation.closest(choice, tightened(limits, active, shifted(step)), active);
    const outcome = worse && this.outcome(worse, active);
    return (
      outcome &&
      `This is about the best ${axis.name} within reach. Giving up ${axis.difference(step)} of it ${outcome}.`
    );
  }

  /** What each other objective would pay, if it alone paid for the gain. */
  pricesAlone(gained) {
    const { navigation, axes, active, choice } = this.explorer;
    return axes.flatMap((_, payer) => {
      const limits = gained.map((limit, i) => (i === payer ? limit : Math.min(limit, choice.costs[i])));
      const found = payer === active ? null : navigation.best(payer, limits);
      return found && found.costs[payer] > choice.costs[payer] ? [this.change(found, payer)] : [];
    });
  }

  /** As in "gains 2 in a, and costs 3 in b", or null if nothing changes. */
  outcome(other, leftOut) {
    const { axes, choice } = this.explorer;
    const clauses = [
      ["gains", 1],
      ["costs", -1],
    ].flatMap(([verb, direction]) => {
      const moved = [...axes.keys()].filter((i) => {
        const gain = axes[i].place(other.costs[i]) - axes[i].place(choice.costs[i]);
        return i !== leftOut && direction * gain > UNSEEN;
      });
      return moved.length
        ? [
            `${verb} ${listed(
              moved.map((i) => this.change(other, i)),
              "conjunction",
            )}`,
          ]
        : [];
    });
    return clauses.join(", and ") || null;
  }

  change(other, objective) {
    const axis = this.explorer.axes[objective];
    const change = axis.value(other.costs[objective]) - axis.value(this.explorer.choice.costs[objective]);
    return `${axis.difference(Math.abs(change))} in ${axis.name}`;
  }
}
