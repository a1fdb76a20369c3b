import { get } from "./api.js";
import { html } from "./dom.js";
import { bytes, date, whole } from "./format.js";
import { groupCards } from "./group.js";
import {
  MINOR,
  badge,
  card,
  csvButton,
  empty,
  facts,
  heading,
  link,
  numberColumn,
  pager,
  row,
  table,
  textColumn,
  tiles,
  userText,
  warnings,
} from "./parts.js";

function modelList(list, query) {
  if (!list.total)
    return card({ title: "Models on record" }, empty("No model yet", "One is fitted at each valuation."));
  const columns = [
    textColumn("Model", ({ id, current, pinned }) => [
      link(userText(id), "system", { ...query, model: id }),
      current && badge("in use", "open"),
      pinned && badge("pinned", "info"),
    ]),
    numberColumn("Fitted at", "as_of", date),
    numberColumn("Claims", (item) => item.summary.claims, whole, MINOR),
    numberColumn("Warnings", (item) => item.warnings.length, whole, MINOR),
  ];
  return card(
    { title: "Models on record", action: csvButton("models") },
    table("Models", columns, list.models),
    pager("system", query, list),
  );
}

function modelCard(model) {
  const spelled = (value) =>
    typeof value === "object"
      ? JSON.stringify(value)
      : Number.isInteger(value)
        ? whole(value)
        : String(value);
  const summary = Object.entries(model.summary).map(([name, value]) => [
    name.replaceAll("_", " "),
    spelled(value),
  ]);
  const settings = Object.entries(model.settings).map(([name, value]) => [name, value || "unset"]);
  return card(
    { title: model.id, subtitle: `Method ${model.method}, fitted on events to ${date(model.as_of)}` },
    warnings(model.warnings),
    facts(summary),
    html("details", {}, html("summary", {}, "Its settings"), facts(settings)),
  );
}

export async function systemPage(query, status) {
  const list = await get("models", { offset: query.offset, limit: 12 });
  const id = query.model ?? list.models.find(({ current }) => current)?.id;
  const model = id && (await get(`models/${encodeURIComponent(id)}`));
  const stores = status.cluster ? "Stores here" : "Store";
  return [
    heading("System", [`rbnsd ${status.version} · `, html("a", { href: "openapi.yaml" }, "API description")]),
    tiles(
      [
        "Events",
        whole(status.events),
        status.events ? `${date(status.first_event)} to ${date(status.latest_event)}` : "None yet",
      ],
      [
        "Waiting to be read",
        whole(status.lag),
        status.broker_up ? "The broker is connected" : "The broker is out of reach",
      ],
      ["Rejected", whole(status.rejects), `${whole(status.duplicates)} duplicates ignored`],
      [stores, bytes(status.store_bytes), `${bytes(status.outbox_bytes)} in the outbox`],
    ),
    status.cluster && row(groupCards(status.cluster)),
    row(modelList(list, query), model && modelCard(model)),
  ];
}
