import { element } from "./dom.js";
import { dateAndTime, number } from "./format.js";

/**
 * A colour of the present theme.
 * @param {string} name
 */
export function themeColour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

/**
 * @typedef {object} Series
 * @property {string} label
 * @property {string} colour
 * @property {(number | null)[]} values
 * @property {([number, number] | null)[]} [intervals] drawn as whiskers on bars
 */
/** @typedef {{x: number, y: number, name: string, radius: number}} Point */

const PALETTE = ["before", "accent", "second", "good", "bad", "violet", "teal", "muted"];

/**
 * One of several series' colours. The first is the baseline's.
 * @param {number} index
 */
export function seriesColour(index) {
  return PALETTE[index % PALETTE.length];
}

/** Chart.js 3 has no error bars, and Debian packages no plug-in for them. */
const WHISKERS = {
  id: "whiskers",
  /** @param {Chart} chart */
  afterDatasetsDraw(chart) {
    const { ctx: pen } = chart;
    pen.save();
    pen.strokeStyle = themeColour("text");
    pen.beginPath();
    chart.data.datasets.forEach(({ intervals = [] }, series) => intervals.forEach((pair, at) => {
      if (!pair || !chart.isDatasetVisible(series)) return;
      const { x } = chart.getDatasetMeta(series).data[at];
      const [low, high] = pair.map((end) =>
        Math.min(chart.chartArea.bottom, chart.scales.y.getPixelForValue(end)));
      for (const [fromX, fromY, toX, toY] of
        [[x, low, x, high], [x - 4, low, x + 4, low], [x - 4, high, x + 4, high]]) {
        pen.moveTo(fromX, fromY);
        pen.lineTo(toX, toY);
      }
    }));
    pen.stroke();
    pen.restore();
  },
};

/** @type {Set<Figure>} */
const figures = new Set();
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
  for (const figure of figures) figure.redraw();
});

/**
 * Chart.js holds on to every chart until it is destroyed.
 * @param {Element} parent about to be emptied
 */
export function releaseFigures(parent) {
  for (const figure of figures) {
    if (!parent.contains(figure.node)) continue;
    if (figure.chart) figure.chart.destroy();
    figures.delete(figure);
  }
}

/** Chart.js's canvas, with a text alternative, in the colours of the theme. */
export class Figure {
  /** @param {string} description */
  constructor(description) {
    this.canvas = element("canvas", { role: "img", "aria-label": description });
    this.node = element("div.chart", {}, this.canvas);
    /** @type {Chart | null} */
    this.chart = null;
    this.redraw = () => {};
    figures.add(this);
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
   * @param {number} top the least that the axis reaches
   */
  showBars(labels, unit, series, top = 0) {
    this.redraw = () => this.showBars(labels, unit, series, top);
    const datasets = series.map(({ label, colour, values, intervals }) => ({
      label,
      data: values,
      intervals,
      backgroundColor: themeColour(colour),
      borderRadius: 3,
      maxBarThickness: 44,
    }));
    const ends = series.flatMap(({ intervals = [] }) => intervals.flatMap((pair) => pair || []));
    this.draw("bar", { labels, datasets }, {}, {
      x: { grid: { display: false }, ticks: { color: themeColour("muted") } },
      y: { ...valueAxis(unit), suggestedMax: Math.max(top, ...ends) },
    });
    return this.node;
  }

  /**
   * Named points. The vertical axis is logarithmic.
   * @param {[string, string]} axes their titles, across and up
   * @param {{label: string, colour: string, points: Point[]}[]} groups
   */
  showPoints(axes, groups) {
    this.redraw = () => this.showPoints(axes, groups);
    const datasets = groups.map(({ label, colour, points }) => ({
      label,
      data: points,
      backgroundColor: `${themeColour(colour)}bb`,
      pointRadius: points.map(({ radius }) => radius),
      pointHoverRadius: points.map(({ radius }) => radius + 2),
      clip: false,
    }));
    /** @param {{raw: Point}} item */
    const label = ({ raw }) => raw.name;
    this.draw("scatter", { datasets }, { label }, {
      x: valueAxis(axes[0]),
      y: { ...valueAxis(axes[1]), type: "logarithmic", beginAtZero: false },
    });
    return this.node;
  }

  /** @param {string} type @param {object} data @param {object} callbacks @param {object} scales */
  draw(type, data, callbacks, scales) {
    const legend = { align: "end", labels: { color: themeColour("muted"), boxWidth: 12 } };
    const options = {
      animation: false,
      maintainAspectRatio: false,
      interaction: { mode: type === "scatter" ? "nearest" : "index", intersect: false },
      plugins: { legend, tooltip: { callbacks } },
      scales,
    };
    if (this.chart) {
      Object.assign(this.chart, { data, options }).update();
    } else {
      this.chart = new Chart(this.canvas, { type, data, options, plugins: [WHISKERS] });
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
