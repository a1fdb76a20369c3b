import { get } from "./api.js";
import { meter } from "./bars.js";
import { change, date, listed, percent, ratio, signedPercent, whole } from "./format.js";
import {
  MINOR,
  card,
  code,
  csvButton,
  empty,
  heading,
  numberColumn,
  pager,
  segmentLink,
  table,
  textColumn,
} from "./parts.js";

const nameColumn = textColumn("Segment", (item) =>
  item.segment == null ? "Total" : segmentLink(item.segment),
);

function positionCard(list, query, { live, valued_reserve, last_valuation }) {
  const columns = [
    nameColumn,
    numberColumn("Claims", "claims", whole, MINOR),
    numberColumn("Open", "open_claims", whole, MINOR),
    numberColumn("Case reserves", "case_reserve", whole, MINOR),
    numberColumn("Reserve", "reserve", whole, { kind: "number strong" }),
    textColumn("Share", (item) => item.segment != null && meter(item.reserve / live.reserve), {
      kind: "bar",
      minor: true,
    }),
    numberColumn("Last valued", "valued_reserve", whole, MINOR),
    numberColumn("Change", (item) => change(item.reserve, item.valued_reserve), signedPercent),
  ];
  const subtitle = last_valuation && `Beside the valuation at ${date(last_valuation)}`;
  const rows = table("Live position", columns, list.segments, { total: { ...live, valued_reserve } });
  return card({ title: "Live position", subtitle }, rows, pager("segments", query, list));
}

function quarterCard({ segments }, quarter) {
  const paid = (item) => ratio(item.actual_paid, item.expected_paid);
  const columns = [
    nameColumn,
    numberColumn("Expected to pay", "expected_paid", whole, MINOR),
    numberColumn("Paid", "actual_paid"),
    numberColumn("Of expected", paid, percent, { kind: "number strong" }),
    textColumn("", (item) => meter(paid(item), quarter.elapsed), { kind: "bar", minor: true }),
    numberColumn("Expected to close", "expected_closures", whole, MINOR),
    numberColumn("Closed", "actual_closures", whole, MINOR),
  ];
  const subtitle = `Against what is expected by ${date(quarter.quarter_end)}; ${percent(quarter.elapsed)} of the quarter has gone`;
  return card(
    { title: "The quarter so far", subtitle },
    table("The quarter so far", columns, segments, { total: quarter }),
  );
}

export async function segmentsPage(query, status) {
  const list = await get("segments", { offset: query.offset, limit: 50 });
  const subtitle = [`By ${listed(status.segmented_by)}, as `, code("valuation.by"), " sets"];
  if (!list.total) {
    return [
      heading("Segments", subtitle),
      card({ title: "Live position" }, empty("No segments yet", "They appear with the first claims.")),
    ];
  }
  return [
    heading("Segments", subtitle, csvButton("segments", {}, list.total)),
    positionCard(list, query, status),
    status.quarter_so_far && quarterCard(list, status.quarter_so_far),
  ];
}
