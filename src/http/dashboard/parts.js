// The pieces that pages are made of.
import { MOST_ROWS, withQuery } from "./api.js";
import { html } from "./dom.js";
import { capitalized, whole } from "./format.js";

export const address = (page, parameters) => withQuery(`#/${page}`, parameters);
export const link = (text, page, parameters) => html("a", { href: address(page, parameters) }, text);

// Keeps a user's text from reordering or stretching what is around it.
export const userText = (text) => html("bdi", {}, text);
export const claimLink = (id) => link(userText(id), "claim", { id });
export const segmentLink = (segment) => link(userText(segment), "claims", { segment });
export const badge = (text, kind = text) => html("span", { class: `badge ${kind}` }, capitalized(text));
export const note = (...text) => html("p", { class: "note" }, text);
export const code = (text) => html("code", {}, text);
export const row = (...cards) => html("div", { class: "row" }, cards);

export const empty = (title, ...text) =>
  html("div", { class: "empty" }, html("strong", {}, title), note(text));

export function heading(title, subtitle, ...actions) {
  const words = html("div", {}, html("h1", {}, title), note(subtitle));
  return html("header", { class: "heading" }, words, html("div", { class: "actions" }, actions));
}

export function card({ title, subtitle, action, wide }, ...body) {
  const words = html("div", {}, html("h2", {}, title), subtitle && note(subtitle));
  const attributes = { class: wide ? "card wide" : "card", "aria-label": title };
  return html("section", attributes, html("header", {}, words, action), body);
}

export function tiles(...figures) {
  const tile = ([name, value, ...detail]) =>
    html(
      "div",
      {},
      html("dt", {}, name),
      html("dd", { class: value.length > 13 && "long" }, value),
      html("dd", {}, detail),
    );
  return html("dl", { class: "tiles" }, figures.map(tile));
}

export function facts(pairs) {
  const fact = ([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value));
  return html("dl", { class: "facts" }, pairs.map(fact));
}

export const warnings = (sentences) =>
  sentences.length > 0 &&
  html(
    "ul",
    { class: "warnings" },
    sentences.map((text) => html("li", {}, text)),
  );

// A column has a `title`, and a `cell` made from a row. One that is `minor` is left out on a narrow screen.
export const textColumn = (title, cell, more) => ({ title, cell, ...more });

export const numberColumn = (title, key, format = whole, more = {}) => ({
  title,
  key,
  cell: (item) => format(typeof key === "function" ? key(item) : item[key]),
  kind: "number",
  ...more,
});

export const MINOR = { minor: true };

export function table(name, columns, items, { total, header = (column) => [column.title] } = {}) {
  const kind = (column) => [column.kind, column.minor && "minor"].filter(Boolean).join(" ") || null;
  const line = (item) =>
    html(
      "tr",
      {},
      columns.map((column) => html("td", { class: kind(column) }, column.cell(item))),
    );
  const titles = columns.map((column) => {
    const [title, order] = header(column);
    return html("th", { scope: "col", class: kind(column), "aria-sort": order }, title);
  });
  const body = [html("thead", {}, html("tr", {}, titles)), html("tbody", {}, items.map(line))];
  const grid = html("table", { "aria-label": name }, body, total && html("tfoot", {}, line(total)));
  return html("div", { class: "scroll" }, grid);
}

export function pager(page, query, { offset, limit, total }) {
  const step = (text, to, possible) =>
    possible
      ? html("a", { class: "button", href: address(page, { ...query, offset: to || null }) }, text)
      : html("a", { class: "button", role: "link", "aria-disabled": "true", tabindex: -1 }, text);
  if (total <= limit && offset === 0) return null;
  return html(
    "nav",
    { class: "pager", "aria-label": "Pages of the list" },
    note(
      `${whole(Math.min(offset + 1, total))} to ${whole(Math.min(offset + limit, total))} of ${whole(total)}`,
    ),
    step("Previous", Math.max(offset - limit, 0), offset > 0),
    step("Next", offset + limit, offset + limit < total),
  );
}

// The file is named for the member whose part it is, if it is one.
export function csvButton(path, query, total = 0, member = "") {
  const target = withQuery(path, { ...query, offset: null, limit: MOST_ROWS, format: "csv" });
  const attributes = {
    type: "button",
    "data-download": target,
    "data-name": `${path.replaceAll("/", "-")}${member && `-on-${member}`}.csv`,
  };
  return html(
    "button",
    attributes,
    total > MOST_ROWS ? `CSV of the first ${whole(MOST_ROWS)}` : "Download CSV",
  );
}

// Its fields are the page's query: app.js keeps the address in step with them.
export const filters = (...fields) => html("form", { class: "filters" }, fields);

export function choice(label, name, options, chosen = "") {
  const known = options.some(([value]) => value === chosen) ? options : [...options, [chosen, chosen]];
  const items = known.map(([value, text]) => html("option", { value, selected: value === chosen }, text));
  return html("label", {}, html("span", {}, label), html("select", { name, "aria-label": label }, items));
}

export const field = (label, name, value, attributes) =>
  html(
    "label",
    {},
    html("span", {}, label),
    html("input", { name, value, autocomplete: "off", ...attributes }),
  );
