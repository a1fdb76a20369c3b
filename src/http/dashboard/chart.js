// Line and column charts, drawn as SVG at the width that they are given. The pointer or the arrow keys pick a
// point, and its figures are shown and read out.
//
// A chart is {name, points, series, height}; if it is `zoomed`, its axis need not start at zero.
// A point is {x, label, title, and its values}. A series is
// {name, kind, shape, key}: `kind` is its CSS class, and `shape` a key of `shapes`. A band also has `upper`.
import { html, svg } from "./dom.js";
import { brief, month, whole } from "./format.js";

const MARGIN = { top: 10, right: 14, bottom: 26, left: 48 };
const LABEL_WIDTH = 78;

function roundTicks(least, most) {
  const rough = (most - least || Math.abs(most) || 5) / 5;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
  const first = Math.floor(least / step);
  const count = Math.max(Math.ceil(most / step) - first, 1) + 1;
  return Array.from({ length: count }, (_, i) => (first + i) * step);
}

function layOut({ points, series, height, zoomed }, width) {
  const values = series.flatMap(({ key, upper }) => points.flatMap((point) => [point[key], point[upper]]));
  const known = values.filter((value) => value != null);
  const [least, most] = [Math.min(...known), Math.max(0, ...known)];
  const ticks = roundTicks(zoomed && least > most / 3 ? 0.9 * least : Math.min(least, 0), most);
  const [left, right, bottom] = [MARGIN.left, width - MARGIN.right, height - MARGIN.bottom];
  const slot = (right - left) / points.length;
  const columns = series.filter(({ shape }) => shape === "columns");
  const inset = columns.length ? slot / 2 : 14;
  const [first, last] = [points[0].x, points.at(-1).x];
  const across = (x) => (last > first ? (x - first) / (last - first) : 0.5);
  return {
    ...{ ticks, left, right, bottom, slot, columns, width },
    x: (x) => left + inset + across(x) * (right - left - 2 * inset),
    y: (y) => bottom - ((y - ticks[0]) / (ticks.at(-1) - ticks[0])) * (bottom - MARGIN.top),
  };
}

const trace = (points, key, { x, y }) => points.map((point) => `${x(point.x)},${y(point[key])}`).join("L");

const shapes = {
  dots: (points, { key }, { x, y }) =>
    points.map((point) => svg("circle", { cx: x(point.x), cy: y(point[key]), r: 4 })),
  line: (points, series, frame) => [
    svg("path", { class: "line", d: `M${trace(points, series.key, frame)}` }),
    frame.slot > 12 && shapes.dots(points, series, frame),
  ],
  steps(points, { key }, { x, y }) {
    const moves = points.map((point) => `H${x(point.x)}V${y(point[key])}`);
    return svg("path", { class: "line", d: `M${x(points[0].x)},${y(0)}${moves.join("")}h12` });
  },
  band(points, { key, upper }, frame) {
    const d = `M${trace(points, upper, frame)}L${trace([...points].reverse(), key, frame)}Z`;
    return svg("path", { class: "band", d, "stroke-width": points.length > 1 ? 0 : 16 });
  },
  columns(points, series, { x, y, slot, columns }) {
    const width = Math.min((slot * 0.78) / columns.length, columns.length > 1 ? 26 : 44);
    const shift = (columns.indexOf(series) - columns.length / 2) * width;
    return points.map((point) => {
      const [top, base] = [y(point[series.key]), y(0)];
      const size = { width: Math.max(width - 1, 1), height: Math.abs(base - top), rx: 2 };
      return svg("rect", { x: x(point.x) + shift, y: Math.min(top, base), ...size });
    });
  },
};

// Each label that has room, starting from the last.
function labels(points, { x, bottom, width }) {
  let room = Infinity;
  let latest;
  return [...points].reverse().map((point) => {
    const middle = Math.min(x(point.x), width - 30);
    if (!point.label || point.label === latest || middle > room) return null;
    [room, latest] = [middle - LABEL_WIDTH, point.label];
    return svg("text", { x: middle, y: bottom + 18, "text-anchor": "middle" }, point.label);
  });
}

function drawing({ points, series, height, formatAxis = brief }, frame) {
  const grid = frame.ticks.map((tick) => [
    svg("line", {
      class: tick ? "grid" : "axis",
      x1: frame.left,
      x2: frame.right,
      y1: frame.y(tick),
      y2: frame.y(tick),
    }),
    svg("text", { x: frame.left - 8, y: frame.y(tick) + 4, "text-anchor": "end" }, formatAxis(tick)),
  ]);
  const marks = series.map((one) =>
    svg(
      "g",
      { class: one.kind },
      shapes[one.shape](
        points.filter((point) => point[one.key] != null),
        one,
        frame,
      ),
    ),
  );
  return svg(
    "svg",
    { width: frame.width, height, "aria-hidden": "true" },
    grid,
    labels(points, frame),
    marks,
  );
}

const swatch = ({ kind, shape, name }) =>
  html("span", {}, html("i", { class: `swatch ${kind} ${shape}` }), name);

function readout({ series, format = whole }, point) {
  const line = (one) =>
    html(
      "div",
      {},
      swatch(one),
      html("b", {}, format(point[one.key]), one.upper && ` to ${format(point[one.upper])}`),
    );
  return [html("strong", {}, point.title), ...series.filter(({ key }) => point[key] != null).map(line)];
}

class Chart extends HTMLElement {
  #picked = null;
  #frame = null;
  #resizing = new ResizeObserver(() => this.show(this.chart));
  #plot = html("div", { class: "plot" });
  #rule = html("div", { class: "rule" });
  #readout = html("div", { class: "readout", "aria-live": "polite" });

  connectedCallback() {
    this.replaceChildren(this.#plot, this.#rule, this.#readout);
    this.onpointermove = (event) => this.#pickNear(event.clientX - this.getBoundingClientRect().left);
    this.onpointerleave = this.onblur = () => this.#pick(null);
    this.onfocus = () => this.#pick(this.#picked ?? Infinity);
    this.onkeydown = (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
      if (step) event.preventDefault();
      if (step || event.key === "Escape") this.#pick(step ? this.#picked + step : null);
    };
    this.show(this.chart);
    this.#resizing.observe(this);
  }

  disconnectedCallback() {
    this.#resizing.disconnect();
  }

  show(chart) {
    this.chart = chart;
    this.#frame = layOut(chart, this.clientWidth);
    const legend =
      chart.series.length > 1 ? [html("div", { class: "legend" }, chart.series.map(swatch))] : [];
    this.#plot.replaceChildren(drawing(chart, this.#frame), ...legend);
    this.#pick(this.#picked);
  }

  #pickNear(x) {
    const distances = this.chart.points.map((point) => Math.abs(this.#frame.x(point.x) - x));
    this.#pick(distances.indexOf(Math.min(...distances)));
  }

  #pick(place) {
    const { points } = this.chart;
    this.#picked = place === null ? null : Math.min(Math.max(place, 0), points.length - 1);
    this.#rule.hidden = this.#readout.hidden = place === null;
    if (place === null) return;
    this.#readout.replaceChildren(...readout(this.chart, points[this.#picked]));
    const [x, size] = [this.#frame.x(points[this.#picked].x), this.#readout.offsetWidth];
    Object.assign(this.#rule.style, { left: `${x}px`, height: `${this.#frame.bottom}px` });
    this.#readout.style.left = `${Math.max(x > this.clientWidth / 2 ? x - size - 12 : x + 12, 0)}px`;
  }
}

customElements.define("live-chart", Chart);

// A series with no values is left out.
export function chart({ name, points, series, height = 230, ...options }) {
  const element = html("live-chart", {
    tabindex: 0,
    role: "group",
    "aria-label": `${name}; the arrow keys read its figures`,
  });
  const shown = series.filter(({ key }) => points.some((point) => point[key] != null));
  element.chart = { points, series: shown, height, ...options };
  return element;
}

export const dated = (day, title, values) => ({ x: Date.parse(day), label: month(day), title, ...values });
