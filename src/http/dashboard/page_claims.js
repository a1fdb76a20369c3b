import { get } from "./api.js";
import { counted, date, percent, signed, whole } from "./format.js";
import { coverageNote } from "./group.js";
import {
  MINOR,
  badge,
  card,
  choice,
  claimLink,
  csvButton,
  empty,
  field,
  filters,
  heading,
  link,
  numberColumn,
  pager,
  table,
  textColumn,
  userText,
} from "./parts.js";

const columns = [
  textColumn("Claim", (item) => claimLink(item.claim_id), { key: "claim_id" }),
  textColumn("Segment", (item) => userText(item.segment), MINOR),
  textColumn("Status", (item) => badge(item.status), MINOR),
  numberColumn("Last event", "last_event", date, MINOR),
  numberColumn("Paid", "paid", whole, MINOR),
  numberColumn("Case reserve", "case_reserve", whole, MINOR),
  numberColumn("Reserve", "reserve", whole, { kind: "number strong" }),
  numberColumn("Shortfall", "shortfall", signed),
  numberColumn("Ultimate", "ultimate", whole, MINOR),
  numberColumn("Closed in a year", "p_closed_4q", percent, MINOR),
];

function sortingHeader(query) {
  const sort = query.sort ?? "reserve";
  const ascending = query.order ? query.order === "asc" : sort === "claim_id";
  return ({ title, key }) => {
    if (!key) return [title];
    const order = key === sort ? (ascending ? "desc" : "asc") : null;
    const sorter = link(title, "claims", { ...query, sort: key, order, offset: null });
    return [sorter, key === sort && (ascending ? "ascending" : "descending")];
  };
}

function filterBar(query, segments) {
  const names = segments.map(({ segment }) => [segment, segment]);
  return filters(
    field("Claim id", "search", query.search, { type: "search", placeholder: "Any part of it" }),
    choice(
      "Status",
      "status",
      [
        ["", "Any"],
        ["open", "Open"],
        ["closed", "Closed"],
      ],
      query.status,
    ),
    choice("Segment", "segment", [["", "All"], ...names], query.segment),
    field("Reserve at least", "min_reserve", query.min_reserve, { type: "number", step: "any" }),
    field("Shortfall at least", "min_shortfall", query.min_shortfall, { type: "number", step: "any" }),
  );
}

export async function claimsPage(query, status) {
  const [list, { segments }, where] = await Promise.all([
    get("claims", { ...query, limit: 25 }),
    get("segments", { limit: 200 }),
    status.cluster && query.search && get("owner", { claim_id: query.search }),
  ]);
  const here = list.coverage?.complete === false ? " on this member" : "";
  const nothing = status.claims
    ? empty(`No claim${here} matches`, link("Clear the filters", "claims"))
    : empty("No claims yet", "They appear as their events arrive.");
  const subtitle = `A reserve of ${whole(list.sums.reserve)}, against case reserves of ${whole(list.sums.case_reserve)}`;
  return [
    heading(
      "Claims",
      "Live figures. The shortfall is the reserve less the handler's case reserve",
      csvButton("claims", query, list.total, here && status.cluster.member),
    ),
    filterBar(query, segments),
    list.coverage && coverageNote(list.coverage, query, where),
    list.total
      ? card(
          { title: counted(list.total, "claim") + here, subtitle },
          table("Claims", columns, list.claims, { header: sortingHeader(query) }),
          pager("claims", query, list),
        )
      : card({ title: `0 claims${here}` }, nothing),
  ];
}
