import { get } from "./api.js";
import { STEPS, movementCard, outcomeMeters } from "./cards.js";
import { chart } from "./chart.js";
import { html } from "./dom.js";
import { brief, date, listed, month, percent, signed, whole } from "./format.js";
import {
  MINOR,
  card,
  claimLink,
  csvButton,
  facts,
  heading,
  link,
  numberColumn,
  row,
  table,
  textColumn,
  tiles,
  userText,
  warnings,
} from "./parts.js";

const QUARTERS_DRAWN = 24;

const stepColumns = [
  numberColumn("Opening", "opening"),
  ...STEPS.map(({ name, key }) =>
    numberColumn(name, key, (amount) => (amount ? signed(amount) : html("span", { class: "nil" }, "·"))),
  ),
  numberColumn("Closing", "closing", whole, { kind: "number strong" }),
];
const segmentColumn = textColumn("Segment", (item) => userText(item.segment ?? "Total"));

function headline(valuation) {
  const { reserve, discounted_reserve, ibnr, ibnr_claims } = valuation;
  return tiles(
    [
      "Reserve",
      whole(reserve),
      discounted_reserve == null
        ? "Reported claims, undiscounted"
        : `${whole(discounted_reserve)} discounted`,
    ],
    ["Case reserves", whole(valuation.case_reserve), `On ${whole(valuation.open_claims)} open claims`],
    ["Chain ladder", whole(valuation.chain_ladder), "For comparison"],
    [
      "IBNR",
      whole(ibnr),
      ibnr == null ? "Too little history" : `About ${whole(ibnr_claims)} claims not yet reported`,
    ],
  );
}

function outcomeCard({ actual_vs_expected: outcome, ...valuation }) {
  const totals = facts([
    ["Reported claims", whole(valuation.claims)],
    ["Paid to date", whole(valuation.paid)],
    ["Recovered to date", whole(valuation.recovered)],
    ["Ultimate", whole(valuation.ultimate)],
  ]);
  if (!outcome) return card({ title: "Totals" }, totals);
  const subtitle = `The quarter to ${date(outcome.quarter_end)}; the mark is what was expected`;
  return card({ title: "Actual against expected", subtitle }, outcomeMeters(outcome), totals);
}

function rangeCard({ distribution }) {
  if (!distribution) return null;
  const { histogram = [], quantiles, simulations, sd } = distribution;
  const points = histogram.map(({ from, to, share }, x) => ({
    x,
    share,
    label: brief((from + to) / 2),
    title: `${whole(from)} to ${whole(to)}`,
  }));
  const series = [{ name: "Outcomes", key: "share", kind: "model", shape: "columns" }];
  const title = "Range of outcomes";
  const levels = Object.entries(quantiles).map(([level, amount]) => [
    `${Number((100 * level).toFixed(1))}% are below`,
    whole(amount),
  ]);
  return card(
    { title, subtitle: `${whole(simulations)} simulations, with a standard deviation of ${whole(sd)}` },
    points.length > 0 &&
      chart({ name: title, points, series, height: 170, format: percent, formatAxis: percent }),
    facts(levels),
  );
}

function cashFlowCard({ cash_flows }, action) {
  if (!cash_flows.length) return null;
  const points = cash_flows
    .slice(0, QUARTERS_DRAWN)
    .map((flow, x) => ({ ...flow, x, label: month(flow.date), title: `Quarter to ${date(flow.date)}` }));
  const between = (first, end) =>
    whole(cash_flows.slice(first, end).reduce((sum, flow) => sum + flow.amount, 0));
  const series = [{ name: "Expected", key: "amount", kind: "model", shape: "columns" }];
  const title = "Expected cash flows";
  return card(
    { title, subtitle: "Net payments on reported claims, by quarter", action },
    chart({ name: title, points, series, height: 170 }),
    facts([
      ["Year 1", between(0, 4)],
      ["Year 2", between(4, 8)],
      ["Years 3 to 5", between(8, 20)],
      ["Later", between(20)],
    ]),
  );
}

function segmentCard(valuation, action) {
  const columns = [
    segmentColumn,
    numberColumn("Claims", "claims", whole, MINOR),
    numberColumn("Open", "open_claims"),
    numberColumn("Net paid", (item) => item.paid - item.recovered, whole, MINOR),
    numberColumn("Case reserves", "case_reserve", whole, MINOR),
    numberColumn("Reserve", "reserve", whole, { kind: "number strong" }),
    valuation.distribution &&
      numberColumn("95th percentile", (item) => item.distribution?.quantiles["0.95"], whole, MINOR),
    numberColumn("Ultimate", "ultimate", whole, MINOR),
  ].filter(Boolean);
  return card(
    { title: "Segments", subtitle: `By ${listed(valuation.by)}`, action },
    table("Segments", columns, valuation.segments, { total: valuation }),
  );
}

function movementTables(movement, action) {
  if (!movement.from) return [];
  const claimColumn = textColumn("Claim", (item) => claimLink(item.claim_id));
  return [
    movement.claims.length > 0 &&
      card(
        { title: "Claims that moved most", subtitle: "Once payments are allowed for" },
        table("Claims that moved most", [claimColumn, ...stepColumns], movement.claims),
      ),
    card(
      { title: "Movement by segment", action },
      table("Movement by segment", [segmentColumn, ...stepColumns], movement.segments, { total: movement }),
    ),
  ];
}

export async function valuationPage(query) {
  const valuation = await get(`valuations/${encodeURIComponent(query.as_of ?? "latest")}`, {
    revision: query.revision,
  });
  const { as_of, revision, model, movement, categories } = valuation;
  const csv = (part) => csvButton(`valuations/${as_of}/${part}`, { revision });
  const subtitle = [
    `Revision ${revision} · model `,
    link(userText(model), "system", { model }),
    categories && ` · only ${categories}`,
  ];
  return [
    heading(
      `Valuation at ${date(as_of)}`,
      subtitle,
      movement.from && link(`← ${date(movement.from)}`, "valuation", { as_of: movement.from }),
    ),
    headline(valuation),
    warnings(valuation.warnings),
    row(movementCard(valuation, { exact: true }), outcomeCard(valuation)),
    ...movementTables(movement, csv("movement")),
    row(rangeCard(valuation), cashFlowCard(valuation, csv("cash-flows"))),
    segmentCard(valuation, csv("segments")),
  ];
}
