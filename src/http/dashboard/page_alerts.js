import { get } from "./api.js";
import { alertList } from "./cards.js";
import { counted } from "./format.js";
import { card, choice, csvButton, empty, field, filters, heading, link, pager } from "./parts.js";

const SEVERITIES = [
  ["", "Any"],
  ["warning", "Warning or critical"],
  ["critical", "Critical"],
];
const SCOPES = [
  ["", "Anything"],
  ["claim", "A claim"],
  ["segment", "A segment"],
  ["portfolio", "The portfolio"],
  ["feed", "The feed"],
];

export async function alertsPage(query, status) {
  const [list, recent, { segments }] = await Promise.all([
    get("alerts", { ...query, limit: 20 }),
    get("alerts", { limit: 100 }),
    get("segments", { limit: 200 }),
  ]);
  const options = (names) => [["", "All"], ...[...new Set(names)].map((name) => [name, name])];
  const nothing = status.alerts_raised
    ? empty("No alert matches", link("Clear the filters", "alerts"))
    : empty("No alerts", "Nothing has needed a look.");
  return [
    heading(
      "Alerts",
      "The newest first. A condition alerts once, and again only after it has cleared",
      csvButton("alerts", query, list.total),
    ),
    filters(
      choice("Severity", "severity", SEVERITIES, query.severity),
      choice("About", "scope", SCOPES, query.scope),
      choice("Rule", "rule", options(recent.alerts.map(({ rule }) => rule).sort()), query.rule),
      choice("Segment", "segment", options(segments.map(({ segment }) => segment)), query.segment),
      field("Since", "since", query.since, { type: "date", min: "1900-01-01", max: "2199-12-31" }),
    ),
    card(
      { title: counted(list.total, "alert") },
      list.total ? [alertList(list.alerts), pager("alerts", query, list)] : nothing,
    ),
  ];
}
