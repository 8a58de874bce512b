// One objective, in three measures:
// its value is what the user reads; its cost is to be minimized, and is linear in a mixture;
// its place runs along the slider, from 0 at the worst point to 1 at the best.

import { clamp, extent } from "./dom.js";

const DIGITS = 4;
const TICK_DIGITS = 12; // all that a round number has, without its rounding error
const ROUNDING = 1e-12; // a range this small beside the values is noise
const SLACK = 1e-9; // of a slider's length: by this much a choice may pass a limit

/** A number to so many digits, with an exponent only where it would be long. */
export function written(number, digits = DIGITS) {
  const rounded = Number(number.toPrecision(digits));
  const [plain, short] = [String(rounded), rounded.toExponential().replace("e+", "e")];
  const isExtreme = Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= 1e6;
  return isExtreme && short.length <= plain.length ? short : plain;
}

/** The nearest of 1, 2 and 5 times a power of ten. */
export function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * [1, 2, 5, 10][[1.5, 3.5, 7.5, Infinity].findIndex((edge) => size / power < edge)];
}

export class Axis {
  constructor({ name, maximize, leastSize }, values, isGeometric, inPercent) {
    this.name = name;
    this.sign = maximize ? -1 : 1;
    this.isGeometric = isGeometric;
    this.factor = inPercent ? 100 : 1;
    this.unit = inPercent ? "%" : "";
    [this.least, this.most] = extent(values);
    this.isConstant = this.most - this.least <= ROUNDING * Math.abs(this.most);
    this.isWhole = values.every(Number.isInteger);
    this.leastSize = leastSize;
    this.isLog = leastSize !== null;
    // A logarithmic axis is linear within this of 0, which is far off unless a value is 0.
    this.nearZero = values.some((value) => Math.abs(value) < leastSize) ? leastSize / 2 : leastSize / 1000;
    [this.worst, this.best] = maximize ? [this.least, this.most] : [this.most, this.least];
    this.length = this.isConstant ? -this.sign : this.warp(this.best) - this.warp(this.worst);
  }

  cost(value) {
    return this.sign * (this.isGeometric ? Math.log(Math.max(value, Number.MIN_VALUE)) : value);
  }

  value(cost) {
    return this.isGeometric ? Math.exp(this.sign * cost) : this.sign * cost;
  }

  warp(value) {
    return this.isLog ? Math.asinh(value / this.nearZero) : value;
  }

  unwarp(warped) {
    return this.isLog ? Math.sinh(warped) * this.nearZero : warped;
  }

  place(cost) {
    return this.isConstant ? 1 : (this.warp(this.value(cost)) - this.warp(this.worst)) / this.length;
  }

  costAt(place) {
    if (place <= 0 || place >= 1) {
      return this.cost(place <= 0 ? this.worst : this.best);
    }
    return this.cost(this.unwarp(this.warp(this.worst) + place * this.length));
  }

  /** The change of value over the slider's whole length, at the rate that it has at this cost. */
  span(cost) {
    return Math.abs(this.length) * (this.isLog ? Math.hypot(this.value(cost), this.nearZero) : 1);
  }

  /** The same in cost. */
  scale(cost) {
    return this.span(cost) / (this.isGeometric ? this.value(cost) : 1);
  }

  meets(cost, limit) {
    return cost <= limit + SLACK * this.scale(cost) + ROUNDING * Math.abs(cost);
  }

  /** Without the unit, and fine enough to show a thousandth of the slider. */
  digits(value) {
    const shown = value * this.factor;
    const span = (this.isConstant ? Math.abs(value) || 1 : this.most - this.least) * this.factor;
    const decimals = DIGITS - 1 - Math.floor(Math.log10(span));
    if (this.isWhole && Number.isSafeInteger(shown)) {
      return String(shown);
    }
    if (this.isLog && this.most - this.least > Math.abs(value) / 2) {
      return written(Math.abs(value) < this.nearZero / 10 ? 0 : shown);
    }
    if (decimals > 8 || Math.abs(shown) >= 1e9) {
      return written(shown, clamp(DIGITS + Math.ceil(Math.log10(Math.abs(shown) / span)), DIGITS, 15));
    }
    return shown.toFixed(Math.max(decimals, 0)).replace(/^-(?=[0.]*$)/, "");
  }

  text(value) {
    return this.digits(value) + this.unit;
  }

  tick(value) {
    return this.brief(value, TICK_DIGITS) + this.unit;
  }

  /** Between percentages, it is in percentage points. */
  difference(size) {
    return this.brief(size, DIGITS - 1) + (this.unit ? " pp" : "");
  }

  brief(number, digits) {
    const isExact = this.isWhole && Number.isSafeInteger(number);
    return isExact ? String(number * this.factor) : written(number * this.factor, digits);
  }

  /** About so many round values between two others. */
  ticks(least, most, count) {
    const sizes = [Math.abs(least), Math.abs(most)];
    const smallest = least * most > 0 ? Math.max(Math.min(...sizes), this.leastSize) : this.leastSize;
    const decades = Math.log10(Math.max(...sizes) / smallest);
    const ticks = [];
    if (this.isLog && decades > 1) {
      const stride = Math.ceil(decades / count);
      for (
        let power = Math.ceil(Math.log10(Math.max(...sizes)));
        10 ** (power + 1) > smallest;
        power -= stride
      ) {
        ticks.push(...(3 * decades < count ? [1, 2, 5] : [1]).map((lead) => lead * 10 ** power));
      }
      const shown = ticks.filter((tick) => tick >= 2 * smallest || (tick >= smallest && least * most > 0));
      return [0, ...shown, ...shown.map((tick) => -tick)].filter((tick) => least <= tick && tick <= most);
    }
    const step = Math.max(roundStep((most - least) / count), this.isWhole && most - least > 2 ? 1 : 0);
    for (let index = Math.ceil(least / step); index * step <= most && ticks.length <= 2 * count; index++) {
      ticks.push(index * step);
    }
    return ticks;
  }
}
