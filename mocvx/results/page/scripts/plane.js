// Two objectives against each other: the whole front's curve, or one pair of three.

import { clamp, extent, leastBy, shortened, svg } from "./dom.js";
import { ACCENT, marker } from "./marks.js";

export const LETTER = 7; // pixels, about
export const OUT_OF_REACH = "#c3cad4";
const MARGIN = 0.05; // of an axis, beyond its last points

/** From an objective's costs to pixels, with room for the marks that lie off the front. */
export class Scale {
  constructor(explorer, objective, margin) {
    this.axis = explorer.axes[objective];
    const marked = explorer.front.marks.map((mark) => this.axis.value(mark.costs[objective]));
    const [low, high] = extent(
      [this.axis.least, this.axis.most, ...marked].map((value) => this.axis.warp(value)),
    );
    const room = this.axis.isConstant ? Math.max(high - low, Math.abs(high) || 1) / 2 : margin * (high - low);
    [this.low, this.high] = [low - room, high + room];
  }

  between(from, to) {
    [this.from, this.to] = [from, to];
    return this;
  }

  ofValue(value) {
    return this.from + ((this.axis.warp(value) - this.low) / (this.high - this.low)) * (this.to - this.from);
  }

  pixel(cost) {
    return this.ofValue(this.axis.value(cost));
  }

  placeAt(pixel) {
    const warped = this.low + ((pixel - this.from) / (this.to - this.from)) * (this.high - this.low);
    return this.axis.place(this.axis.cost(this.axis.unwarp(warped)));
  }

  ticks(count) {
    const values = this.axis.ticks(
      this.axis.unwarp(this.low),
      this.axis.unwarp(this.high),
      Math.max(count, 2),
    );
    return values.map((value) => ({ value, text: this.axis.tick(value) }));
  }
}

export class Plane {
  constructor(explorer, first, second) {
    this.explorer = explorer;
    // As in a return against a risk, what is maximized goes up.
    const isTurned = explorer.axes[first].sign < 0 && explorer.axes[second].sign > 0;
    [this.across, this.up] = isTurned ? [second, first] : [first, second];
    this.description = `${explorer.axes[this.up].name} against ${explorer.axes[this.across].name}`;
  }

  /** Lay out the axes, and return their drawing. */
  frame(width, height) {
    const [top, bottom, right] = [8, height - 42, width - 12];
    this.y = new Scale(this.explorer, this.up, MARGIN).between(bottom, top);
    const levels = this.y.ticks((bottom - top) / 50);
    const left = 28 + LETTER * Math.max(...levels.map((tick) => tick.text.length), 2);
    this.x = new Scale(this.explorer, this.across, MARGIN).between(left, right);
    const title = (scale, room) => shortened(scale.axis.name, Math.floor(room / (LETTER + 1)));
    const middle = { class: "title", "text-anchor": "middle" };
    return [
      ...levels.flatMap(({ value, text }) => [
        svg("path", { class: "grid", d: `M${left} ${this.y.ofValue(value)}H${right}` }),
        svg("text", { x: left - 6, y: this.y.ofValue(value) + 4, "text-anchor": "end" }, text),
      ]),
      ...this.x
        .ticks((right - left) / (width < 400 ? 60 : 100))
        .flatMap(({ value, text }) => [
          svg("path", { class: "grid", d: `M${this.x.ofValue(value)} ${top}V${bottom}` }),
          svg("text", { x: this.x.ofValue(value), y: bottom + 16, "text-anchor": "middle" }, text),
        ]),
      ...this.barred(),
      svg("path", { class: "spine", fill: "none", d: `M${left} ${top}V${bottom}H${right}` }),
      svg("text", { ...middle, x: (left + right) / 2, y: height - 6 }, title(this.x, right - left)),
      svg(
        "text",
        { ...middle, transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)` },
        title(this.y, bottom - top),
      ),
    ];
  }

  /** Shades over what the limits rule out. */
  barred() {
    const whole = (scale) => [scale.from, scale.to];
    const beyond = (scale, limit) => [
      clamp(scale.pixel(limit), ...extent(whole(scale))),
      scale.axis.sign > 0 ? scale.to : scale.from,
    ];
    const shade = ([x0, x1], [y0, y1]) =>
      svg("path", { class: "barred", d: `M${x0} ${y0}H${x1}V${y1}H${x0}Z` });
    const [across, up] = [this.explorer.limits[this.across], this.explorer.limits[this.up]];
    return [
      ...(across < Infinity ? [shade(beyond(this.x, across), whole(this.y))] : []),
      ...(up < Infinity ? [shade(whole(this.x), beyond(this.y, up))] : []),
    ];
  }

  at(choice) {
    return [this.x.pixel(choice.costs[this.across]), this.y.pixel(choice.costs[this.up])];
  }

  paint(context, isWithin) {
    const { nodes, axes } = this.explorer.front;
    if (axes.length === 2) {
      this.paintCurve(context, nodes);
    }
    const points = nodes.filter((node) => node.parts.length === 1);
    const radius = clamp(
      30 / Math.sqrt(points.length),
      1.3,
      this.explorer.navigation.isContinuous ? 2.6 : 3.6,
    );
    context.globalAlpha = axes.length === 2 ? 0.9 : 0.55;
    for (const node of points) {
      context.fillStyle = isWithin(node) ? ACCENT : OUT_OF_REACH;
      context.beginPath();
      context.arc(...this.at(node), radius, 0, 2 * Math.PI);
      context.fill();
    }
  }

  paintCurve(context, nodes) {
    context.beginPath();
    nodes.forEach((node, k) => {
      if (node.piece === nodes[k - 1]?.piece) {
        context.lineTo(...this.at(node));
      } else {
        context.moveTo(...this.at(node));
      }
    });
    context.strokeStyle = "#7fa7e3";
    context.lineWidth = 2;
    context.stroke();
  }

  draw(choice, look, isChoice) {
    const [x, y] = this.at(choice);
    const guides = svg("path", { class: "guide", d: `M${this.x.from} ${y}H${x}V${this.y.from}` });
    return isChoice ? [guides, marker(look, x, y, 1.3)] : [marker(look, x, y, 1.2)];
  }

  press() {
    this.explorer.grab(this.explorer.active);
  }

  /** Go to the nearest point, or on a continuous curve to the pointer's level beside that point. */
  follow(x, y) {
    const { explorer } = this;
    const { navigation, limits } = explorer;
    const nodes = navigation.within(limits);
    const nearest = leastBy(nodes, (node) => Math.hypot(this.at(node)[0] - x, this.at(node)[1] - y));
    if (!navigation.isContinuous || explorer.axes.length > 2) {
      explorer.show(nearest);
      return;
    }
    const levels = [
      [this.across, this.x.placeAt(x)],
      [this.up, this.y.placeAt(y)],
    ];
    const beside = levels.map(([i, place]) =>
      navigation.drag(explorer.choice, i, explorer.axes[i].costAt(place), limits),
    );
    const candidates = [nearest, ...beside].filter((choice) => choice !== null);
    explorer.show(
      leastBy(candidates, (choice) => Math.hypot(this.at(choice)[0] - x, this.at(choice)[1] - y)),
    );
  }
}
