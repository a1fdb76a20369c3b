// Bars that sit in tables, so that each figure is also there as text.
import { html, svg } from "./dom.js";

const share = (fraction) => `${(100 * Math.min(Math.max(fraction, 0), 1)).toFixed(2)}%`;
const strip = (kind, ...marks) => svg("svg", { class: kind, "aria-hidden": "true" }, marks);
const upright = (kind, at, y1, y2) => svg("line", { class: kind, x1: share(at), x2: share(at), y1, y2 });

// A bar on a track, with a mark across it where one is given.
export const meter = (fraction, mark) =>
  strip(
    "meter",
    svg("rect", { class: "track", y: 4, height: 8, rx: 4, width: "100%" }),
    svg("rect", { class: "level", y: 4, height: 8, rx: 4, width: share(fraction || 0) }),
    mark != null && upright("mark", mark, 0, 16),
  );

// Steps that are small beside the totals would not show on an axis from zero, so then the totals are cut short.
function waterfallAxis(levels) {
  const [least, most] = [Math.min(...levels), Math.max(...levels)];
  const start = least - 0.6 * (most - least);
  const cut = most > least && start > 0.3 * most;
  const from = cut ? start : Math.min(least, 0);
  const span = Math.max(most, 0) - from || 1;
  return { cut, place: (level) => (Math.max(level, from) - from) / span };
}

// From one total, by signed steps, to another. Each is {name, amount}, and may have a `hint`.
export function waterfall(name, opening, steps, closing, formatTotal, formatStep) {
  const levels = [opening.amount];
  for (const step of steps) levels.push(levels.at(-1) + step.amount);
  const { cut, place } = waterfallAxis([...levels, closing.amount]);

  const line = (item, kind, from, to, amount) => {
    const [left, right] = [place(Math.min(from, to)), place(Math.max(from, to))];
    const bar = strip(
      "step",
      item !== opening && upright("joint", place(item === closing ? to : from), 0, "50%"),
      item !== closing && upright("joint", place(to), "50%", "100%"),
      from !== to &&
        svg("rect", {
          x: share(left),
          width: share(Math.max(right - left, 0.004)),
          y: "50%",
          height: 18,
          rx: 2,
        }),
      cut && kind === "total" && svg("path", { class: "break", d: "M16 0 6 40M22 0 12 40" }),
    );
    const title = html("th", { scope: "row", title: item.hint }, item.name);
    return html(
      "tr",
      { class: kind },
      title,
      html("td", { class: "plot" }, bar),
      html("td", { class: "number" }, amount),
    );
  };
  const total = (item) => line(item, "total", 0, item.amount, formatTotal(item.amount));
  const walk = steps.map((step, i) =>
    line(step, step.amount < 0 ? "down" : "up", levels[i], levels[i + 1], formatStep(step.amount)),
  );
  return html(
    "table",
    { class: "waterfall", "aria-label": name },
    html("tbody", {}, total(opening), walk, total(closing)),
  );
}
