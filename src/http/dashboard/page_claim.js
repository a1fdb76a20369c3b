import { get } from "./api.js";
import { waterfall } from "./bars.js";
import { alertList } from "./cards.js";
import { chart, dated } from "./chart.js";
import { html } from "./dom.js";
import { capitalized, cents, counted, date, percent, signed, signedPercent, whole } from "./format.js";
import { claimElsewhere } from "./group.js";
import {
  MINOR,
  badge,
  card,
  empty,
  facts,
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

const FEATURES_SHOWN = 8;
const RESERVE = { key: "reserve", title: "Why this reserve", result: "Reserve", formats: [whole, signed] };
const CLOSING = {
  key: "p_closed_4q",
  title: "Why this chance of closing",
  result: "Closed in a year",
  formats: [percent, signedPercent],
  kind: "more-is-better",
};

function headline(claim) {
  const gap = claim.reserve - claim.case_reserve;
  return tiles(
    ["Reserve", cents(claim.reserve), `Ultimate ${cents(claim.ultimate)}`],
    [
      "Case reserve",
      cents(claim.case_reserve),
      gap ? `${whole(Math.abs(gap))} ${gap > 0 ? "below" : "above"} the model` : "The same as the model",
    ],
    [
      "Paid to date",
      cents(claim.paid),
      claim.recovered ? `${cents(claim.recovered)} recovered` : "Nothing recovered",
    ],
    ["Closed in a year", percent(claim.p_closed_4q), `${percent(claim.p_closed_1q)} in a quarter`],
  );
}

// A point for the loss, and each day with an event or a valuation. The ledger carries over between events.
function timelinePoints(claim) {
  const reserves = new Map([...claim.valuations, claim].map((item) => [item.as_of, item.reserve]));
  const positions = new Map(claim.history.map((event) => [event.date, event]));
  const days = new Set([claim.loss_date ?? claim.as_of, ...positions.keys(), ...reserves.keys()]);
  let position;
  return [...days].sort().map((day) => {
    position = positions.get(day) ?? position;
    const ledger = position && {
      paid: position.paid - position.recovered,
      case_reserve: position.case_reserve,
    };
    return dated(day, day === claim.loss_date ? `${date(day)}, the loss` : date(day), {
      ...ledger,
      reserve: reserves.get(day),
    });
  });
}

function timelineCard(claim) {
  const series = [
    { name: "Net paid", key: "paid", kind: "live", shape: "steps" },
    { name: "Case reserve", key: "case_reserve", kind: "case", shape: "steps" },
    { name: "Reserve", key: "reserve", kind: "model", shape: "line" },
  ];
  const drawn = chart({
    name: "Timeline",
    points: timelinePoints(claim),
    series,
    height: 220,
    format: cents,
  });
  return card(
    { title: "Timeline", subtitle: "The reserve is shown at each valuation, and now", wide: true },
    drawn,
  );
}

function reasonCard(claim, { key, title, result, formats, kind }) {
  const explanation = claim.explanations[key];
  if (!explanation?.contributions.length)
    return card({ title }, empty("No breakdown", `The method ${claim.method} gives none for this figure.`));
  const steps = explanation.contributions.map(({ feature, value, amount }) => ({
    name: [userText(feature), " ", html("b", {}, userText(value ?? ""))],
    amount,
  }));
  const rest = steps.length > FEATURES_SHOWN + 1 ? steps.splice(FEATURES_SHOWN) : [];
  if (rest.length)
    steps.push({ name: `${rest.length} others`, amount: rest.reduce((sum, step) => sum + step.amount, 0) });
  const ends = [
    { name: "Starting point", amount: explanation.base },
    { name: result, amount: claim[key] },
  ];
  const walk = html("div", { class: kind }, waterfall(title, ends[0], steps, ends[1], ...formats));
  return card({ title, subtitle: "What each fact of the claim adds or takes away" }, walk);
}

function details(event) {
  const attributes = Object.entries(event.attributes).map(
    ([name, value]) => `${name}: ${value ?? "cleared"}`,
  );
  const voiding = [
    event.target && `of event ${event.target}`,
    event.voided_on && `voided on ${date(event.voided_on)}`,
  ];
  return [event.category, ...voiding, ...attributes]
    .filter(Boolean)
    .map((text, i) => [i > 0 && " · ", userText(text)]);
}

function historyCard({ history, events }) {
  const columns = [
    textColumn("Date", (event) => date(event.date), { kind: "short" }),
    textColumn(
      "Event",
      (event) => html(event.voided_on ? "s" : "span", { title: event.event_id }, capitalized(event.type)),
      { kind: "short" },
    ),
    numberColumn("Amount", "amount", (amount) => (amount == null ? "" : cents(amount)), {
      kind: "number strong",
    }),
    numberColumn("Net paid", (event) => event.paid - event.recovered, cents, MINOR),
    numberColumn("Case reserve", "case_reserve", cents, MINOR),
    textColumn("Details", details, { kind: "soft", minor: true }),
  ];
  const count =
    history.length < events
      ? `The latest ${whole(history.length)} of ${whole(events)} events`
      : counted(events, "event");
  return card(
    { title: "History", subtitle: `${count}, with the position at the end of each day` },
    table("History", columns, [...history].reverse()),
  );
}

function factCard(claim) {
  return card(
    { title: "About the claim" },
    facts([
      ["Loss", date(claim.loss_date)],
      ["Reported", date(claim.report_date)],
      ["Segment", segmentLink(claim.segment)],
      ...Object.entries(claim.attributes).map(([name, value]) => [userText(name), userText(value)]),
    ]),
  );
}

export async function claimPage(query, status) {
  const where = status.cluster && (await get("owner", { claim_id: query.id }));
  if (where && !where.here) return claimElsewhere(query.id, where);
  const claim = await get("claim", { claim_id: query.id });
  const model =
    claim.model === "fallback" ? claim.model : link(userText(claim.model), "system", { model: claim.model });
  return [
    heading(
      ["Claim ", userText(claim.claim_id)],
      [badge(claim.status), ` As of ${date(claim.as_of)} · model `, model],
    ),
    headline(claim),
    row(timelineCard(claim), factCard(claim)),
    row(reasonCard(claim, RESERVE), reasonCard(claim, CLOSING)),
    claim.alerts.length > 0 && card({ title: "Alerts" }, alertList(claim.alerts, { withSubject: false })),
    historyCard(claim),
    warnings(claim.warnings),
  ];
}
