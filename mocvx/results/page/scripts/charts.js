// The pictures of the front. Points are painted once, and only the marks above them move.

import { byId, html, svg } from "./dom.js";
import { glyph, lookOf } from "./marks.js";
import { Parallel } from "./parallel.js";
import { Plane } from "./plane.js";

const NARROWEST_PAIRS = 600; // pixels; with less, three objectives get parallel coordinates too

function picturesOf(explorer) {
  const count = explorer.axes.length;
  if (count === 2) {
    return [new Plane(explorer, 0, 1)];
  }
  if (count === 3 && byId("charts").clientWidth >= NARROWEST_PAIRS) {
    return [new Plane(explorer, 0, 1), new Plane(explorer, 0, 2), new Plane(explorer, 1, 2)];
  }
  return [new Parallel(explorer)];
}

export function chartsOf(explorer) {
  const pictures = picturesOf(explorer);
  const boxes = pictures.map(({ description }) =>
    html("div", {
      class: pictures.length > 1 ? "chart pair" : "chart",
      role: "img",
      "aria-label": description,
    }),
  );
  byId("charts").append(...boxes);
  return [new Key(explorer), ...pictures.map((picture, k) => new Chart(explorer, picture, boxes[k]))];
}

class Key {
  constructor(explorer) {
    this.explorer = explorer;
  }

  update() {
    const item = (reference) =>
      html("li", {}, glyph(lookOf(this.explorer, reference)), reference?.name ?? "your choice");
    byId("key").replaceChildren(...[null, ...this.explorer.references].map(item));
  }
}

class Chart {
  constructor(explorer, picture, box) {
    this.explorer = explorer;
    this.picture = picture;
    this.box = box;
    this.frame = svg("svg");
    this.canvas = html("canvas");
    this.overlay = svg("svg", { class: "overlay" });
    box.append(this.frame, this.canvas, this.overlay);
    new ResizeObserver(() => this.update()).observe(box);
    box.addEventListener("pointerdown", (event) => {
      box.setPointerCapture(event.pointerId);
      picture.press(...this.pointer(event));
    });
    // A finger that lands to scroll the page cancels its pointer, and so moves nothing.
    for (const type of ["pointermove", "pointerup"]) {
      box.addEventListener(type, (event) => {
        if (
          box.hasPointerCapture(event.pointerId) &&
          (type === "pointerup" || event.pointerType !== "touch")
        ) {
          picture.follow(...this.pointer(event));
        }
      });
    }
  }

  pointer(event) {
    const { left, top } = this.box.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  update() {
    const { explorer, picture } = this;
    const { clientWidth: width, clientHeight: height } = this.box;
    const backdrop = `${width} ${height} ${explorer.limits}`;
    if (width === 0) {
      return;
    }
    if (backdrop !== this.backdrop) {
      this.backdrop = backdrop;
      this.paint(width, height);
    }
    this.overlay.replaceChildren(
      ...explorer.references.flatMap((reference) =>
        picture.draw(reference, lookOf(explorer, reference), false),
      ),
      ...picture.draw(explorer.choice, lookOf(explorer, null), true),
    );
  }

  paint(width, height) {
    const { navigation, limits } = this.explorer;
    this.frame.replaceChildren(...this.picture.frame(width, height));
    this.canvas.width = width * devicePixelRatio;
    this.canvas.height = height * devicePixelRatio;
    const context = this.canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    this.picture.paint(context, (node) => navigation.meets(node, limits));
  }
}
