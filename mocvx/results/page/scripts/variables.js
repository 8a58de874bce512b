// The variables at the choice: a bar for each entry, or a summary where there are too many.

import { written } from "./axis.js";
import { byId, clamp, counted, extent, html, percent } from "./dom.js";
import { lookOf } from "./marks.js";

const MOST_BARS = 300; // in all
const MOST_GROUPS = 12; // more variables than this are shown as one group
const LARGEST = 12; // entries shown of a group that is summarized
const MOST_ZOOM = 1e6;
const NOTHING = 1e-7; // of a gauge: a smaller entry is a solver's 0

/** One entry of a variable, with the range that it has on the front. A complex one goes by its size. */
class Entry {
  constructor(front, variable, offset) {
    this.label = variable.entries[offset];
    this.real = variable.start + offset;
    this.imaginary = variable.imaginary === null ? null : variable.imaginary + offset;
    this.inPercent = front.data.inPercent;
    this.low = 0;
    this.high = 0;
    for (let start = 0; start < front.matrix.length; start += front.data.width) {
      const value = this.read(front.matrix, start);
      this.low = Math.min(this.low, value);
      this.high = Math.max(this.high, value);
    }
    this.size = this.high - this.low;
  }

  read(x, start = 0) {
    const real = x[start + this.real];
    return this.imaginary === null ? real : Math.hypot(real, x[start + this.imaginary]);
  }

  isZero(value) {
    return Math.abs(value) <= NOTHING * this.size;
  }

  text(value) {
    if (this.isZero(value)) {
      return "0";
    }
    return this.inPercent
      ? `${(100 * value).toFixed(2)}%`
      : Number.isSafeInteger(value)
        ? String(value)
        : written(value);
  }
}

/** The entries of an array share one gauge, so that their bars compare. Scalars keep their own. */
export function groupsOf(front) {
  const groups = front.data.variables.map((variable) => {
    const entries = variable.entries.map((_, offset) => new Entry(front, variable, offset));
    if (variable.hasLabels) {
      entries.sort((a, b) => b.size - a.size);
    }
    const [low, high] = extent(entries.flatMap((entry) => [entry.low, entry.high]));
    const used = entries.filter((entry) => entries.length === 1 || entry.size > NOTHING * (high - low));
    for (const entry of used) {
      Object.assign(entry, { low, high, size: high - low });
    }
    const name = variable.imaginary === null ? variable.name : `|${variable.name}|`;
    return { name, entries: used, count: entries.length, isArray: entries.length > 1 };
  });
  const merged = (list) => ({
    name: "Variables",
    entries: list.flatMap((group) => group.entries),
    count: list.reduce((sum, group) => sum + group.count, 0),
  });
  const arrays = groups.filter((group) => group.isArray);
  const all =
    arrays.length > MOST_GROUPS
      ? [merged(groups)]
      : [merged(groups.filter((group) => !group.isArray)), ...arrays];
  return all.filter((group) => group.count > 0);
}

export function groupViews(explorer, groups) {
  // The smallest groups have the first claim on the bars.
  let left = MOST_BARS;
  const drawn = new Set();
  for (const group of [...groups].sort((a, b) => a.entries.length - b.entries.length)) {
    left -= group.entries.length;
    if (left >= 0 || group.entries.length <= LARGEST) {
      drawn.add(group);
    }
  }
  return groups.map((group) => new GroupView(explorer, group, drawn.has(group)));
}

class GroupView {
  constructor(explorer, group, isDrawn) {
    this.explorer = explorer;
    this.group = group;
    this.isDrawn = isDrawn;
    this.remark = html("span", { class: "quiet" });
    this.rows = Array.from({ length: isDrawn ? group.entries.length : LARGEST }, () => new BarRow());
    const columns = html("div", { class: "columns" }, ...this.rows.map((row) => row.element));
    byId("variables").append(
      html("h3", {}, group.name, " ", this.remark),
      html("div", { class: "bars" }, columns),
    );
  }

  update() {
    const { explorer, group } = this;
    const x = explorer.front.x(explorer.choice);
    const others = explorer.references
      .filter((reference) => reference.parts !== null && reference !== explorer.front.marks[0])
      .map((reference) => ({ x: explorer.front.x(reference), colour: lookOf(explorer, reference)[1] }));
    const entries = this.isDrawn
      ? group.entries
      : largest(group.entries, (entry) => Math.abs(entry.read(x)), LARGEST);
    const zoom = group.isArray ? zoomOn(entries, [x, ...others.map((other) => other.x)]) : 1;
    this.rows.forEach((row, k) => {
      row.show(entries[k], x, others, zoom);
    });
    const unused = group.count - group.entries.length;
    const omitted = unused
      ? `${counted(unused, "entry is", "entries are")} 0 all along the front, and left out`
      : "";
    this.remark.textContent = this.isDrawn ? omitted : this.summary(x);
  }

  summary(x) {
    const { entries, count } = this.group;
    const values = entries.map((entry) => entry.read(x));
    const used = entries.filter((entry, k) => !entry.isZero(values[k])).length;
    const [least, most] = extent(values).map((value) => entries[0].text(value));
    const sum = entries[0].text(values.reduce((a, b) => a + b));
    return `${counted(count, "entry", "entries")}, ${used.toLocaleString("en")} of them not 0, from ${least} to ${most}, with the sum ${sum}. The largest:`;
  }
}

/** The front's far ends may dwarf the choice, whose longest bar is then kept at half of its room. */
function zoomOn(entries, points) {
  const shares = entries.flatMap((entry) =>
    points.map((x) => entry.read(x)).map((value) => value / (value < 0 ? entry.low : entry.high) || 0),
  );
  return clamp(0.5 / extent(shares)[1], 1, MOST_ZOOM);
}

/** The few items of greatest size, in order, without sorting them all. */
export function largest(items, sizeOf, count) {
  const kept = [];
  for (const item of items) {
    const size = sizeOf(item);
    if (kept.length < count || size > kept.at(-1).size) {
      kept.push({ item, size });
      kept.sort((a, b) => b.size - a.size);
      kept.length = Math.min(kept.length, count);
    }
  }
  return kept.map(({ item }) => item);
}

class BarRow {
  constructor() {
    this.label = html("span", { class: "label" });
    this.bar = html("div", { class: "bar" });
    this.gauge = html("div", { class: "gauge" }, this.bar);
    this.amount = html("span", { class: "amount" });
    this.element = html("div", { class: "entry" }, this.label, this.gauge, this.amount);
  }

  show(entry, x, others, zoom) {
    const share = (value) => (zoom * value - entry.low) / (entry.size || 1);
    const value = entry.read(x);
    this.bar.style.left = percent(share(Math.min(value, 0)));
    this.bar.style.width = percent(Math.abs(share(value) - share(0)));
    this.amount.textContent = entry.text(value);
    this.element.classList.toggle("unused", entry.isZero(value));
    if (entry !== this.entry) {
      this.entry = entry;
      this.label.textContent = entry.label;
      this.label.title = entry.label;
    }

    const ticks = others
      .filter((other) => !entry.isZero(entry.read(other.x)))
      .map((other) => `left: ${percent(share(entry.read(other.x)))}; background: ${other.colour}`);
    if (ticks.join() !== this.ticks) {
      this.ticks = ticks.join();
      this.gauge.replaceChildren(this.bar, ...ticks.map((style) => html("div", { class: "tick", style })));
    }
  }
}
