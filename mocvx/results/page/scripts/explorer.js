// What the user has chosen, held and pinned. The views call its methods, and redraw when it tells them.

import { clamp, leastBy } from "./dom.js";
import { tightened } from "./navigation.js";

const KEY_STEP = 0.01; // of a slider
const STUCK = 0.01; // of a slider: a thumb this far from the pointer needs an explanation

export class Explorer {
  constructor(front) {
    this.front = front;
    this.axes = front.axes;
    this.navigation = front.navigation;
    this.choice = front.marks[0];
    this.anchor = this.choice; // where the present drag began, so that dragging back undoes it
    this.active = 0; // the objective that was last moved
    this.pins = [];
    this.pinsMade = 0;
    this.notice = "";
    this.views = [];
    this.setLimits(this.axes.map(() => Infinity));
  }

  /** Everything that the choice is shown beside. */
  get references() {
    return [...this.front.marks, ...this.pins];
  }

  show(choice, notice = "") {
    this.choice = choice ?? this.choice;
    this.notice = notice;
    for (const view of this.views) {
      view.update();
    }
  }

  grab(objective) {
    this.active = objective;
    this.anchor = this.choice;
  }

  drag(objective, place) {
    const axis = this.axes[objective];
    const { best, worst, bestChoice, worstChoice } = this.reach[objective];
    const cost = clamp(axis.costAt(place), best, worst);
    const found = this.navigation.drag(this.anchor, objective, cost, this.limits, worstChoice);
    const choice = found ?? (cost === best ? bestChoice : this.choice);
    this.show(choice, this.whyStuck(objective, clamp(place, 0, 1), choice));
  }

  /** Among separate points, one step goes to the next, and more go at least that far. */
  step(objective, steps) {
    this.grab(objective);
    const axis = this.axes[objective];
    const target = axis.place(this.choice.costs[objective]) + steps * KEY_STEP;
    if (this.navigation.isContinuous) {
      this.drag(objective, target);
      return;
    }
    const direction = Math.sign(steps);
    const next = (choice) => this.navigation.step(choice, objective, direction, this.limits);
    const isOnTheWay = (choice) => direction * (target - axis.place(choice.costs[objective])) >= 0;
    let choice = next(this.choice);
    let further = Math.abs(steps) > 1 ? choice : null;
    while (further && isOnTheWay(further)) {
      choice = further;
      further = next(choice);
    }
    this.show(choice);
  }

  /** Go to a typed value, or to a better one if that costs nothing. */
  aim(objective, value) {
    this.grab(objective);
    const limits = tightened(this.limits, objective, this.axes[objective].cost(value));
    const found = this.navigation.closest(this.choice, limits, objective);
    this.show(found ?? this.reach[objective].bestChoice, found ? "" : this.bestPossible(objective));
  }

  /** A limit is a cost, and Infinity lets go. One that is out of reach is refused. */
  hold(objective, limit) {
    const limits = this.limits.map((other, i) => (i === objective ? limit : other));
    const isMet = this.navigation.meets(this.choice, limits);
    const found = isMet ? this.choice : this.navigation.closest(this.choice, limits, objective);
    if (found === null) {
      this.show(null, `That limit is out of reach. ${this.bestPossible(objective)}`);
      return;
    }
    this.choice = found;
    this.setLimits(limits);
    this.show(found);
  }

  improveOn(reference) {
    const found = this.navigation.closest(reference, this.limits, null);
    const isBetter = found !== null && this.navigation.meets(found, reference.costs);
    this.show(found, isBetter ? "" : `Nothing within reach beats “${reference.name}” in every objective.`);
  }

  pin() {
    this.pinsMade += 1;
    this.pins = [
      ...this.pins,
      { ...this.choice, name: `pin ${this.pinsMade}`, number: this.pinsMade, canBeChosen: true },
    ];
    this.show(null);
  }

  unpin(pin) {
    this.pins = this.pins.filter((other) => other !== pin);
    this.show(null);
  }

  setLimits(limits) {
    const ends = this.axes.map((_, i) => this.navigation.best(i, limits) ?? this.choice);
    const known = [...ends, ...this.navigation.within(limits), this.choice];
    this.limits = limits;
    this.reach = ends.map((bestChoice, i) => {
      const worstChoice = leastBy(known, (choice) => -choice.costs[i]);
      return { bestChoice, worstChoice, best: bestChoice.costs[i], worst: worstChoice.costs[i] };
    });
  }

  bestPossible(objective) {
    const axis = this.axes[objective];
    const where = this.limits.some(Number.isFinite) ? "within the limits" : "on this front";
    return `The best ${axis.name} ${where} is ${axis.text(axis.value(this.reach[objective].best))}.`;
  }

  whyStuck(objective, place, choice) {
    const axis = this.axes[objective];
    if (place > axis.place(this.reach[objective].best) + STUCK) {
      return this.bestPossible(objective);
    }
    if (place < axis.place(this.limits[objective]) - STUCK) {
      return `You are holding ${axis.name} at its limit.`;
    }
    const lags = this.navigation.isContinuous && place < axis.place(choice.costs[objective]) - STUCK;
    return lags ? `Giving up more ${axis.name} gains nothing from here.` : "";
  }
}
