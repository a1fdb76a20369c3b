// Shows the page that the address names, and keeps it current. A page is a function from its query and the
// daemon's status to elements; all that a reader can do to one is handled here.
import { Refusal, download, dropToken, get, hasToken, keepToken } from "./api.js";
import { html, patch } from "./dom.js";
import { capitalized, date, whole } from "./format.js";
import { outage } from "./group.js";
import { alertsPage } from "./page_alerts.js";
import { claimPage } from "./page_claim.js";
import { claimsPage } from "./page_claims.js";
import { overviewPage } from "./page_overview.js";
import { segmentsPage } from "./page_segments.js";
import { systemPage } from "./page_system.js";
import { valuationPage } from "./page_valuation.js";
import { valuationsPage } from "./page_valuations.js";
import { address, code, field, link, note } from "./parts.js";

const POLL_MS = 2000;
const TYPING_MS = 250;
const REST_FACTOR = 10; // an open dashboard keeps the daemon busy for a tenth of the time at most

// Each with the tab that it belongs to, where that is not its own.
const pages = new Map([
  ["", [overviewPage]],
  ["valuations", [valuationsPage]],
  ["valuation", [valuationPage, "valuations"]],
  ["segments", [segmentsPage]],
  ["claims", [claimsPage]],
  ["claim", [claimPage, "claims"]],
  ["alerts", [alertsPage]],
  ["system", [systemPage]],
]);

const main = document.querySelector("main");
const byId = (id) => document.getElementById(id);

let shown = {}; // the page on the screen: its name, its address, and the status that it was made from
let latestUpdate = 0; // an update that another has overtaken shows nothing
let polling, typing;

function route() {
  const [name, search] = location.hash.replace(/^#\/?/, "").split(/\?(.*)/s);
  return { name, query: Object.fromEntries(new URLSearchParams(search)) };
}

function showHealth(kind, word, ...notices) {
  byId("pulse").className = kind;
  patch(byId("pulse"), [document.createTextNode(word)]);
  patch(
    byId("notices"),
    notices.filter(Boolean).map((text) => html("p", { class: kind }, text)),
  );
  byId("sign-out").hidden = !hasToken();
}

function showStatus({ broker_up, ready, lag, cluster, in_progress: [job] }) {
  const valuing = job && `The valuation at ${date(job.as_of)} is under way: ${job.stage}.`;
  const unserved = outage(cluster);
  if (!broker_up)
    showHealth("failing", "No broker", "The daemon cannot reach Kafka, so newer events may be waiting.");
  else if (unserved) showHealth(...unserved, valuing);
  else if (!ready)
    showHealth("busy", "Loading", `Catching up, with ${whole(lag)} records still to read.`, valuing);
  else showHealth(job ? "busy" : "live", job ? "Valuing" : "Live", valuing);
}

function show(name, elements, signature) {
  const children = elements.filter(Boolean);
  const arrived = shown.name !== name || (name === "claim" && shown.hash !== location.hash);
  if (arrived) main.replaceChildren(...children);
  else patch(main, children);
  if (arrived && shown.name !== undefined) main.focus({ preventScroll: true });
  if (arrived || shown.offset !== route().query.offset) scrollTo(0, 0);
  shown = { name, signature, hash: location.hash, offset: route().query.offset, time: new Date() };
  document.title = `${main.querySelector("h1").textContent} · rbnsd`;
}

const panel = (title, ...body) => html("section", { class: "card panel" }, html("h1", {}, title), body);

function showSignIn() {
  const form = html(
    "form",
    { id: "sign-in" },
    field("Access token", "token", null, {
      type: "password",
      required: true,
      autocomplete: "current-password",
    }),
    hasToken() && html("p", { class: "problem", role: "alert" }, "That token was not accepted."),
    html("button", { class: "primary" }, "Sign in"),
  );
  dropToken();
  showHealth("", "Signed out");
  show("sign-in", [
    panel(
      "Sign in",
      note("Give the token of ", code("http.token"), ". This tab keeps it until it is closed."),
      form,
    ),
  ]);
  main.querySelector("input").select();
}

function showRefusal({ status, message }) {
  const passing = status === 0 || status >= 500;
  const keeps = passing && shown.signature && shown.hash === location.hash;
  const since =
    keeps &&
    `${capitalized(message)}. These figures are from ${shown.time.toLocaleTimeString()}. Trying again.`;
  if (passing) showHealth("failing", status ? "Failing" : "Offline", since);
  if (keeps) return;
  const title = passing ? "No figures for now" : status === 404 ? "Not found" : "That cannot be shown";
  const advice = passing
    ? "This page comes back by itself when the daemon does."
    : link("Back to the overview", "");
  show("refusal", [panel(title, html("p", { role: "alert" }, `${capitalized(message)}.`), note(advice))]);
}

async function refresh(update) {
  const { name, query } = route();
  const [page, tab = name] = pages.get(name) ?? [];
  for (const item of document.querySelectorAll("#masthead nav a"))
    item.ariaCurrent = item.hash === `#/${tab}` ? "page" : null;
  const status = await get("status");
  if (update !== latestUpdate) return;
  showStatus(status);
  if (!page) throw new Refusal(404, "The dashboard has no such page");
  const signature = JSON.stringify([location.hash, status]);
  if (signature === shown.signature) {
    shown.time = new Date();
    return;
  }
  const elements = await page(query, status);
  if (update === latestUpdate) show(name, elements, signature);
}

async function update() {
  const [mine, started] = [++latestUpdate, performance.now()];
  clearTimeout(polling);
  main.ariaBusy = shown.hash !== location.hash;
  let rest = POLL_MS;
  try {
    await refresh(mine);
    rest = Math.min(Math.max(rest, REST_FACTOR * (performance.now() - started)), 5 * POLL_MS);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (mine === latestUpdate && error.status === 401) showSignIn();
    else if (mine === latestUpdate) showRefusal(error);
  } finally {
    if (mine === latestUpdate) {
      main.ariaBusy = false;
      polling = setTimeout(poll, rest);
    }
  }
}

function poll() {
  if (!document.hidden && shown.name !== "sign-in") update();
}

function applyFilters(form) {
  if (!form.isConnected || !form.checkValidity()) return;
  const { name, query } = route();
  location.replace(address(name, { ...query, ...Object.fromEntries(new FormData(form)), offset: null }));
}

// An exact id goes straight to its claim.
async function findClaim(search) {
  const found = await get("owner", { claim_id: search })
    .then(({ here }) => here && get("claim", { claim_id: search, history: 1 }))
    .catch(() => null);
  location.hash = found ? address("claim", { id: search }) : address("claims", { search });
}

document.addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target;
  if (form.id === "sign-in") {
    keepToken(form.elements.token.value);
    update();
  } else if (form.id === "find") {
    findClaim(form.elements.search.value.trim());
    form.reset();
  }
});

document.addEventListener("input", ({ target }) => {
  if (!target.form?.matches(".filters")) return;
  clearTimeout(typing);
  typing = setTimeout(applyFilters, target.matches("select") ? 0 : TYPING_MS, target.form);
});

document.addEventListener("click", ({ target }) => {
  if (target.id === "skip") main.focus();
  if (target.id === "sign-out") {
    dropToken();
    update();
  }
  if (target.dataset.download) {
    download(target.dataset.download, target.dataset.name).catch(({ message }) =>
      alert(`The download failed: ${message}.`),
    );
  }
});

document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.matches("input, select")) return;
  event.preventDefault();
  byId("find").elements.search.focus();
});

document.addEventListener("visibilitychange", poll);
addEventListener("hashchange", update);
update();
