// Cards that more than one page shows.
import { meter, waterfall } from "./bars.js";
import { chart } from "./chart.js";
import { html } from "./dom.js";
import { cents, date, month, percent, ratio, signed, signedCents, whole } from "./format.js";
import { badge, card, code, empty, link, note, userText } from "./parts.js";

export const STEPS = [
  {
    key: "late_events",
    name: "Late events",
    hint: "The opening date, valued again with what has arrived since",
  },
  { key: "paid", name: "Paid", hint: "Net payments on the claims known at the opening" },
  { key: "experience", name: "Experience", hint: "The rest of the change on those claims" },
  { key: "new_claims", name: "New claims", hint: "The reserve of claims reported since" },
  {
    key: "model_change",
    name: "Model change",
    hint: "The new model against the previous one, on the same claims",
  },
];

export const noValuation = () =>
  empty(
    "No valuation yet",
    "The first comes when a quarter closes, by itself or by ",
    code("rbnsd close"),
    ". Until then, reserves rest on case reserves and averages.",
  );

export function movementCard({ as_of, movement }, { action, exact }) {
  const title = "What moved the reserve";
  if (!movement.from)
    return card(
      { title },
      empty("Nothing to compare yet", "This is the first valuation, so no movement leads to it."),
    );
  const walk = waterfall(
    "Movement",
    { name: date(movement.from), amount: movement.opening },
    STEPS.map((step) => ({ ...step, amount: movement[step.key] })),
    { name: date(as_of), amount: movement.closing },
    ...(exact ? [cents, signedCents] : [whole, signed]),
  );
  return card(
    { title, subtitle: `${signed(movement.closing - movement.opening)} between the two valuations`, action },
    walk,
  );
}

// While the quarter is open, the mark shows how much of it has gone.
export function outcomeMeters({
  actual_paid,
  expected_paid,
  actual_closures,
  expected_closures,
  elapsed = 1,
}) {
  const line = (name, actual, expected) => {
    const scale = Math.max(actual, expected) || 1;
    const figures = [
      html("b", {}, whole(actual)),
      ` of ${whole(expected)} expected (${percent(ratio(actual, expected))})`,
    ];
    const words = html("p", {}, html("span", {}, name), html("span", {}, figures));
    return html("div", { class: "outcome" }, words, meter(actual / scale, (elapsed * expected) / scale));
  };
  return [line("Paid", actual_paid, expected_paid), line("Closed", actual_closures, expected_closures)];
}

// The valuations come earliest first.
export function outcomeChart(valuations, measure, name, height) {
  const points = valuations
    .filter((valuation) => valuation.expected_paid != null)
    .map((valuation, x) => ({
      ...valuation,
      x,
      label: month(valuation.as_of),
      title: `Quarter to ${date(valuation.as_of)}`,
    }));
  const series = [
    { name: `Expected ${name}`, key: `expected_${measure}`, kind: "pale", shape: "columns" },
    { name: `Actual ${name}`, key: `actual_${measure}`, kind: "model", shape: "columns" },
  ];
  return points.length > 0 && chart({ name: `Actual against expected ${name}`, points, series, height });
}

function reasonList(reasons) {
  const item = ({ kind, name, text }) =>
    html("li", {}, kind === "claim" ? link(userText(text), "claim", { id: name }) : userText(text));
  return reasons.length > 0 && html("ul", { class: "reasons" }, reasons.map(item));
}

export function alertList(alerts, { withReasons = true, withSubject = true } = {}) {
  const item = (alert) => {
    const about = [
      html("span", {}, date(alert.as_of)),
      withSubject &&
        alert.claim_id != null &&
        link(["Claim ", userText(alert.claim_id)], "claim", { id: alert.claim_id }),
      withSubject &&
        alert.segment != null &&
        link(["Segment ", userText(alert.segment)], "alerts", { segment: alert.segment }),
      link(["Rule ", userText(alert.rule)], "alerts", { rule: alert.rule }),
    ];
    const words = [html("p", {}, alert.message), withReasons && reasonList(alert.reasons), note(about)];
    return html("li", {}, badge(alert.severity), html("div", {}, words));
  };
  return html("ul", { class: "alerts" }, alerts.map(item));
}
