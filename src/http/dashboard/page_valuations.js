import { get } from "./api.js";
import { noValuation, outcomeChart } from "./cards.js";
import { date, percent, ratio, signed, whole } from "./format.js";
import {
  MINOR,
  badge,
  card,
  csvButton,
  heading,
  link,
  numberColumn,
  pager,
  row,
  table,
  textColumn,
} from "./parts.js";

const columns = [
  textColumn(
    "As of",
    ({ as_of, revision }) => [
      link(date(as_of), "valuation", { as_of, revision }),
      revision > 1 && badge(`revision ${revision}`, "info"),
    ],
    { kind: "short" },
  ),
  numberColumn("Open claims", "open_claims", whole, MINOR),
  numberColumn("Case reserves", "case_reserve", whole, MINOR),
  numberColumn("Chain ladder", "chain_ladder", whole, MINOR),
  numberColumn("Reserve", "reserve", whole, { kind: "number strong" }),
  numberColumn(
    "Change",
    ({ movement }) => (movement.from ? movement.closing - movement.opening : null),
    signed,
  ),
  numberColumn("95th percentile", "reserve_p95", whole, MINOR),
  numberColumn("IBNR", "ibnr", whole, MINOR),
  numberColumn("Paid over expected", (item) => ratio(item.actual_paid, item.expected_paid), percent, MINOR),
];

export async function valuationsPage(query) {
  const list = await get("valuations", { revisions: "all", offset: query.offset, limit: 24 });
  const subtitle = "A published valuation never changes; a restatement stands beside it";
  if (!list.total) return [heading("Valuations", subtitle), card({ title: "On record" }, noValuation())];

  const quarters = list.valuations.filter((item, i, all) => item.as_of !== all[i - 1]?.as_of).reverse();
  const outcome = (title, measure, name) => {
    const drawn = outcomeChart(quarters, measure, name, 200);
    return (
      drawn &&
      card({ title, subtitle: "In each quarter, on the claims that the valuation before it knew" }, drawn)
    );
  };
  return [
    heading("Valuations", subtitle, csvButton("valuations", { revisions: "all" })),
    card(
      { title: "On record" },
      table("Valuations", columns, list.valuations),
      pager("valuations", query, list),
    ),
    row(
      outcome("Payments against expected", "paid", "payments"),
      outcome("Closures against expected", "closures", "closures"),
    ),
  ];
}
