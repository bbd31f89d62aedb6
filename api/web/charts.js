import { element } from "./dom.js";
import { dateAndTime, number } from "./format.js";

/**
 * A colour of the present theme.
 * @param {string} name
 */
function themeColour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

/** @typedef {{label: string, colour: string, values: (number | null)[]}} Series */

/** Chart.js's canvas, with a text alternative, in the colours of the theme. */
export class Figure {
  /** @param {string} description */
  constructor(description) {
    this.canvas = element("canvas", { role: "img", "aria-label": description });
    this.node = element("div.chart", {}, this.canvas);
    /** @type {Chart | null} */
    this.chart = null;
    this.redraw = () => {};
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.redraw());
  }

  /**
   * Lines over time, each with its own axis.
   * @param {number[]} times in Unix seconds
   * @param {[Series, Series]} series
   */
  showLines(times, series) {
    this.redraw = () => this.showLines(times, series);
    const datasets = series.map(({ label, colour, values }, index) => ({
      label,
      data: values.map((y, at) => ({ x: times[at], y })),
      yAxisID: index === 0 ? "y" : "right",
      borderColor: themeColour(colour),
      backgroundColor: `${themeColour(colour)}22`,
      fill: index === 0,
      borderWidth: 2,
      pointRadius: times.length === 1 ? 3 : 0,
    }));
    /** @param {{parsed: {x: number}}[]} items */
    const title = (items) => dateAndTime(items[0].parsed.x);
    this.draw("line", { datasets }, { title }, {
      x: timeAxis(times),
      y: valueAxis(series[0].label),
      right: { ...valueAxis(series[1].label), position: "right", grid: { display: false } },
    });
  }

  /**
   * Bars side by side.
   * @param {string[]} labels
   * @param {string} unit
   * @param {Series[]} series
   */
  showBars(labels, unit, series) {
    this.redraw = () => this.showBars(labels, unit, series);
    const datasets = series.map(({ label, colour, values }) => ({
      label,
      data: values,
      backgroundColor: themeColour(colour),
      borderRadius: 3,
      maxBarThickness: 44,
    }));
    this.draw("bar", { labels, datasets }, {}, {
      x: { grid: { display: false }, ticks: { color: themeColour("muted") } },
      y: { ...valueAxis(unit), suggestedMax: 100 },
    });
  }

  /** @param {string} type @param {object} data @param {object} callbacks @param {object} scales */
  draw(type, data, callbacks, scales) {
    const legend = { align: "end", labels: { color: themeColour("muted"), boxWidth: 12 } };
    const options = {
      animation: false,
      maintainAspectRatio: false,
      interaction: { mode: "index", intersect: false },
      plugins: { legend, tooltip: { callbacks } },
      scales,
    };
    if (this.chart) {
      Object.assign(this.chart, { data, options }).update();
    } else {
      this.chart = new Chart(this.canvas, { type, data, options });
    }
  }
}

/** @param {string} title */
function valueAxis(title) {
  const color = themeColour("muted");
  return {
    beginAtZero: true,
    title: { display: true, text: title, color },
    ticks: { color, maxTicksLimit: 5, callback: number },
    grid: { color: themeColour("line"), drawBorder: false },
  };
}

/** @param {number[]} times */
function timeAxis(times) {
  const span = times[times.length - 1] - times[0];
  /** @type {Intl.DateTimeFormatOptions} */
  const style = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
  if (span < 600) style.second = "2-digit";
  if (span > 86400) style.weekday = "short";
  /** @param {number} time */
  const callback = (time) => new Date(time * 1000).toLocaleTimeString([], style);
  return {
    type: "linear",
    bounds: "data",
    ticks: { color: themeColour("muted"), maxTicksLimit: 6, maxRotation: 0, callback },
    grid: { display: false },
  };
}
