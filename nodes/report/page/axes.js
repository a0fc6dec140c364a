import { range } from "./dom.js";

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

/** @param {number} value */
export const short = (value) => compact.format(value).replace("B", "G").replace("K", "k");

/** @param {string} text @param {Settings} options */
export function axis(text, options = {}) {
  return { type: "linear", title: { display: true, text }, ticks: { callback: short }, ...options };
}

/**
 * Whole numbers from 0 to count − 1, each in the middle of its cell, with at most `most` labels.
 * @param {string} text @param {number} count @param {Settings} options
 */
export function cellAxis(text, count, { label = (/** @type {number} */ value) => value.toLocaleString("en"), most = 16, ...options } = {}) {
  const strides = range(10).flatMap((power) => [1, 2, 5].map((digit) => digit * 10 ** power));
  /** @param {Settings} scale */
  const afterBuildTicks = (scale) => {
    const stride = strides.find((size) => size * Math.min(most, scale.isHorizontal() ? scale.chart.width / 60 : most) >= count) ?? count;
    scale.ticks = range(Math.ceil(count / stride)).map((index) => ({ value: index * stride }));
  };
  return axis(text, { min: -0.5, max: count - 0.5, afterBuildTicks, ticks: { callback: label, maxRotation: 0, autoSkip: false }, ...options });
}

/** Labelled at powers of ten only, and widened to the nearest ones. @param {string} text */
export function logAxis(text) {
  /** @param {Settings} scale */
  const afterDataLimits = (scale) => {
    scale.min = 10 ** Math.floor(Math.log10(scale.min));
    scale.max = 10 ** Math.ceil(Math.log10(scale.max));
  };
  /** @param {Settings} scale */
  const afterBuildTicks = (scale) => {
    const first = Math.round(Math.log10(scale.min));
    scale.ticks = Array.from({ length: Math.round(Math.log10(scale.max)) - first + 1 }, (_, index) => ({ value: 10 ** (first + index) }));
  };
  return axis(`${text} (log scale)`, { type: "logarithmic", afterDataLimits, afterBuildTicks });
}
