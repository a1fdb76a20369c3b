import { get } from "./api.js";
import { meter } from "./bars.js";
import { alertList, movementCard, noValuation, outcomeChart, outcomeMeters } from "./cards.js";
import { chart, dated } from "./chart.js";
import { brief, change, date, listed, percent, signed, signedPercent, whole } from "./format.js";
import {
  MINOR,
  card,
  claimLink,
  code,
  empty,
  heading,
  link,
  numberColumn,
  row,
  segmentLink,
  table,
  textColumn,
  tiles,
  userText,
  warnings,
} from "./parts.js";

const QUARTERS = 20;
const QUARTER_MS = 91 * 24 * 3600 * 1000;
const ROWS = 7;
const UNDER_RESERVED = { status: "open", min_shortfall: "0.01", sort: "shortfall" };

function headline({ live, valued_reserve, last_valuation }, last) {
  const moved = `${signed(live.reserve - valued_reserve)} since ${date(last_valuation)}`;
  const gap = change(live.reserve, live.case_reserve);
  const compared = `The reserve is ${percent(Math.abs(gap))} ${gap < 0 ? "lower" : "higher"}`;
  const range =
    last?.reserve_p05 != null && `90% range ${brief(last.reserve_p05)} to ${brief(last.reserve_p95)}`;
  const ibnr = last?.ibnr != null && `IBNR ${brief(last.ibnr)} more`;
  return tiles(
    ["Live reserve", whole(live.reserve), last ? moved : "Before any model is fitted"],
    [
      last ? `Valued at ${date(last.as_of)}` : "Last valuation",
      whole(last?.reserve),
      last ? range || ibnr : "None yet",
    ],
    [
      "Case reserves",
      whole(live.case_reserve),
      gap != null && (Math.abs(gap) < 0.005 ? "In line with the reserve" : compared),
    ],
    ["Open claims", whole(live.open_claims), `Of ${whole(live.claims)} reported`],
  );
}

function reserveCard(status, valuations) {
  const points = valuations.map((valuation) =>
    dated(valuation.as_of, `Valued at ${date(valuation.as_of)}`, valuation),
  );
  // Not at the latest event, whose date may be mistyped.
  const elapsed = status.quarter_so_far?.elapsed;
  if (elapsed)
    points.push({ x: points.at(-1).x + elapsed * QUARTER_MS, title: "Now", live: status.live.reserve });
  const series = [
    { name: "90% range", key: "reserve_p05", upper: "reserve_p95", kind: "model", shape: "band" },
    { name: "Case reserves", key: "case_reserve", kind: "case", shape: "line" },
    { name: "Reserve", key: "reserve", kind: "model", shape: "line" },
    { name: "Live", key: "live", kind: "live", shape: "dots" },
  ];
  const hint = valuations.at(-1).reserve_p05 == null && [
    "; ",
    code("valuation.simulations"),
    " adds its range",
  ];
  const title = "Reserve over time";
  return card(
    { title, subtitle: ["At each valuation", hint], wide: true },
    chart({ name: title, points, series, zoomed: true }),
  );
}

function outcomeCard({ quarter_so_far: quarter }, valuations) {
  const subtitle = quarter
    ? `The quarter to ${date(quarter.quarter_end)} so far; the mark shows that ${percent(quarter.elapsed)} of it has gone`
    : "The new quarter shows once its valuation is published";
  const past = outcomeChart(valuations.slice(-8), "paid", "payments", 150);
  return card(
    { title: "Actual against expected", subtitle, wide: true },
    quarter && outcomeMeters(quarter),
    past,
  );
}

function segmentCard({ segments, total }, { segmented_by }) {
  const columns = [
    textColumn("Segment", (item) => segmentLink(item.segment)),
    textColumn("", (item) => meter(item.reserve / segments[0].reserve), { kind: "bar", minor: true }),
    numberColumn("Reserve", "reserve"),
    numberColumn("Change", (item) => change(item.reserve, item.valued_reserve), signedPercent),
  ];
  const action = link(total > ROWS ? `All ${whole(total)}` : "Details", "segments");
  const subtitle = `By ${listed(segmented_by)}, and the change since the last valuation`;
  return card({ title: "Segments", subtitle, action }, table("Segments", columns, segments));
}

function alertCard({ alerts, total }) {
  if (!total)
    return card({ title: "Latest alerts", wide: true }, empty("No alerts", "Nothing has needed a look."));
  const action = link(`All ${whole(total)}`, "alerts");
  return card({ title: "Latest alerts", action, wide: true }, alertList(alerts, { withReasons: false }));
}

function shortfallCard({ claims, total, sums, coverage }) {
  const partial = coverage?.complete === false;
  const title = `Under-reserved claims${partial ? " on this member" : ""}`;
  if (!total) {
    const others = partial && [" ", link("See the other members.", "claims", UNDER_RESERVED)];
    return card({ title }, empty("None", "No open claim's reserve is above its case reserve.", others));
  }
  const columns = [
    textColumn("Claim", (item) => claimLink(item.claim_id)),
    numberColumn("Case reserve", "case_reserve", whole, MINOR),
    numberColumn("Reserve", "reserve"),
    numberColumn("Shortfall", "shortfall", signed, { kind: "number strong" }),
  ];
  const subtitle = `Open, with case reserves ${whole(sums.reserve - sums.case_reserve)} short of the model in all`;
  return card(
    { title, subtitle, action: link(`All ${whole(total)}`, "claims", UNDER_RESERVED) },
    table(title, columns, claims),
  );
}

export async function overviewPage(_query, status) {
  if (!status.claims) {
    const advice = [
      "Send events to the input topic, or a file of them with ",
      code("rbnsd produce FILE"),
      ". This page fills as they arrive.",
    ];
    return [heading("Overview"), card({ title: "Getting started" }, empty("No claims yet", advice))];
  }
  const [{ valuations }, latest, segments, alerts, short] = await Promise.all([
    get("valuations", { limit: QUARTERS }),
    status.last_valuation && get("valuations/latest"),
    get("segments", { limit: ROWS }),
    get("alerts", { limit: 5 }),
    get("claims", { ...UNDER_RESERVED, limit: ROWS + 2 }),
  ]);
  const last = valuations[0];
  valuations.reverse();
  const subtitle = [
    `Events to ${date(status.latest_event)} · model `,
    userText(status.model),
    status.currency && ` · ${status.currency}`,
  ];
  return [
    heading("Overview", subtitle),
    headline(status, last),
    warnings(latest?.warnings ?? []),
    last
      ? row(
          reserveCard(status, valuations),
          movementCard(last, { action: link("Details", "valuation", { as_of: last.as_of }) }),
        )
      : card({ title: "Reserve over time" }, noValuation()),
    row(alertCard(alerts), shortfallCard(short)),
    row(last && outcomeCard(status, valuations), segmentCard(segments, status)),
  ];
}
