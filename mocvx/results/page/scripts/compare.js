// The choice beside the marked points and the pins.

import { byId, html } from "./dom.js";
import { glyph, lookOf } from "./marks.js";
import { largest } from "./variables.js";

const MOST_DIFFERENCES = 6; // entries of the variables

export class Comparison {
  constructor(explorer, groups) {
    this.explorer = explorer;
    this.entries = groups.flatMap((group) => group.entries);
    this.head = html("thead");
    this.body = html("tbody");
    byId("compare").append(this.head, this.body);
  }

  update() {
    const { pins, limits, axes } = this.explorer;
    // The buttons stay while the choice moves, so that they keep the keyboard's focus.
    if (pins !== this.pins || limits !== this.limits) {
      [this.pins, this.limits] = [pins, limits];
      this.head.replaceChildren(...this.headings());
    }
    this.body.replaceChildren(...axes.map((_, i) => this.objectiveRow(i)), ...this.variableRows());
  }

  headings() {
    const { explorer } = this;
    const heading = (reference) =>
      html("th", { scope: "col" }, glyph(lookOf(explorer, reference)), reference?.name ?? "your choice");
    const actions = explorer.references.map((reference) => html("td", {}, ...this.buttons(reference)));
    return [
      html("tr", {}, html("th"), ...[null, ...explorer.references].map(heading)),
      html("tr", {}, html("th"), html("td"), ...actions),
    ];
  }

  buttons(reference) {
    const { explorer } = this;
    const button = (text, label, action) => {
      const made = html(
        "button",
        { type: "button", class: "small", "aria-label": `${label} ${reference.name}` },
        text,
      );
      made.addEventListener("click", action);
      return made;
    };
    if (!reference.canBeChosen) {
      return [button("Improve on it", "Improve on", () => explorer.improveOn(reference))];
    }
    const go = button("Go to", "Go to", () => explorer.show(reference));
    go.disabled = !explorer.navigation.meets(reference, explorer.limits);
    const remove = button("Remove", "Remove", () => {
      explorer.unpin(reference);
      byId("pin").focus({ preventScroll: true });
    });
    return explorer.pins.includes(reference) ? [go, remove] : [go];
  }

  objectiveRow(objective) {
    const axis = this.explorer.axes[objective];
    const own = axis.value(this.explorer.choice.costs[objective]);
    const cells = this.explorer.references.map((reference) => {
      const value = axis.value(reference.costs[objective]);
      const verdict = axis.sign * (value - own) < 0 ? "better" : "worse";
      const change = html(
        "span",
        { class: `change ${verdict}` },
        `${axis.difference(Math.abs(value - own))} ${verdict}`,
      );
      return html("td", {}, axis.text(value) === axis.text(own) ? "" : change, axis.text(value));
    });
    return html("tr", {}, html("th", { scope: "row" }, axis.name), html("td", {}, axis.text(own)), ...cells);
  }

  /** The entries in which they differ most. */
  variableRows() {
    const { front, choice, references } = this.explorer;
    const points = [choice, ...references].map((each) => front.x(each));
    const known = points.filter((x) => x !== null);
    const difference = (entry) =>
      known.reduce((most, x) => Math.max(most, Math.abs(entry.read(x) - entry.read(known[0]))), 0);
    const entries = largest(this.entries, (entry) => difference(entry) / (entry.size || 1), MOST_DIFFERENCES);
    return this.entries
      .filter((entry) => entries.includes(entry))
      .map((entry) => {
        const cells = points.map((x) => html("td", {}, x === null ? "" : entry.text(entry.read(x))));
        return html("tr", {}, html("th", { scope: "row", class: "quiet" }, entry.label), ...cells);
      });
  }
}
