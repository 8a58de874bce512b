// A slider for each objective, with its value, its limit and what is within reach.

import { byId, clamp, html, percent } from "./dom.js";
import { glyph, lookOf } from "./marks.js";

// Left to itself, Firefox pages a slider from 0 to 1 straight to its end.
const KEY_STEPS = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1, PageUp: 10, PageDown: -10 };

export class Slider {
  constructor(explorer, objective) {
    this.explorer = explorer;
    this.objective = objective;
    this.axis = explorer.axes[objective];
    const { name, unit, sign, worst, best } = this.axis;
    const field = (kind, label) =>
      html("input", { type: "number", step: "any", class: `number ${kind}`, "aria-label": label });
    this.value = field("value", `${name}: value`);
    this.limit = field("limit", `${name}: limit`);
    this.range = html("input", {
      type: "range",
      class: "range",
      min: 0,
      max: 1,
      step: "any",
      "aria-label": name,
    });
    this.range.disabled = this.axis.isConstant;
    this.check = html("input", { type: "checkbox", "aria-label": `Hold ${name}` });
    const relation = html("span", {}, sign > 0 ? "≤" : "≥");
    this.hold = html(
      "span",
      { class: "hold" },
      html("label", {}, this.check, "Hold"),
      relation,
      this.limit,
      html("span", {}, unit),
    );
    this.rail = html("div", { class: "rail" });
    byId("sliders").append(
      html(
        "div",
        { class: "slider" },
        html("div", { class: "row" }, html("span", { class: "name" }, name), this.value, unit),
        html("div", { class: "track" }, this.rail, this.range),
        html(
          "div",
          { class: "row quiet" },
          html("span", {}, this.axis.text(worst)),
          this.hold,
          html("span", {}, this.axis.text(best)),
        ),
      ),
    );
    this.listen();
  }

  listen() {
    const { explorer, objective, axis } = this;
    this.range.addEventListener("pointerdown", () => explorer.grab(objective));
    this.range.addEventListener("input", () => explorer.drag(objective, this.range.valueAsNumber));
    this.range.addEventListener("keydown", (event) => {
      explorer.grab(objective);
      if (event.key in KEY_STEPS) {
        event.preventDefault();
        explorer.step(objective, KEY_STEPS[event.key]);
      }
    });
    this.check.addEventListener("change", () => {
      explorer.hold(objective, this.check.checked ? explorer.choice.costs[objective] : Infinity);
    });
    this.whenTyped(this.value, (value) => explorer.aim(objective, value));
    this.whenTyped(this.limit, (value) => explorer.hold(objective, axis.cost(value)));
  }

  whenTyped(field, action) {
    field.addEventListener("change", () => {
      if (Number.isFinite(field.valueAsNumber)) {
        action(field.valueAsNumber / this.axis.factor);
      } else {
        this.explorer.show(null, "Type a number.");
      }
    });
  }

  update() {
    const { explorer, objective, axis } = this;
    const cost = explorer.choice.costs[objective];
    const limit = explorer.limits[objective];
    this.range.value = axis.place(cost);
    this.range.setAttribute("aria-valuetext", axis.text(axis.value(cost)));
    this.value.value = axis.digits(axis.value(cost));
    this.check.checked = limit < Infinity;
    this.hold.classList.toggle("held", limit < Infinity);
    this.limit.value = limit < Infinity ? axis.digits(axis.value(limit)) : "";
    this.rail.replaceChildren(this.band(), ...this.glyphs(), ...(limit < Infinity ? [this.stop(limit)] : []));
  }

  band() {
    const { best, worst } = this.explorer.reach[this.objective];
    const [left, right] = [this.axis.place(worst), this.axis.place(best)];
    return html("div", { class: "reach", style: `left: ${percent(left)}; width: ${percent(right - left)}` });
  }

  stop(limit) {
    return html("div", { class: "stop", style: `left: ${percent(clamp(this.axis.place(limit), 0, 1))}` });
  }

  glyphs() {
    return this.explorer.references.flatMap((reference) => {
      const place = this.axis.place(reference.costs[this.objective]);
      const mark = glyph(lookOf(this.explorer, reference));
      mark.classList.add("above");
      mark.style.left = percent(place);
      return place >= 0 && place <= 1 ? [mark] : [];
    });
  }
}
