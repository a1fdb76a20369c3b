// What a member of a group shows of the others. Their names and addresses came over a topic, and the only way
// to one is a plain link: no request goes there, and so no token.
import { html } from "./dom.js";
import { bytes, counted, whole } from "./format.js";
import {
  MINOR,
  address,
  badge,
  card,
  code,
  empty,
  heading,
  numberColumn,
  table,
  textColumn,
  userText,
} from "./parts.js";

const STATE_BADGES = new Map([
  ["serving", "open"],
  ["taking over", "warning"],
]);

const withCommas = (items) => items.map((item, place) => [place > 0 && ", ", item]);
const numbered = (numbers) =>
  `partition${numbers.length === 1 ? "" : "s"} ${new Intl.ListFormat("en").format(numbers.map(String))}`;

function linkAway(text, url, page, parameters) {
  if (!/^https?:\/\//.test(url ?? "")) return text;
  return html("a", { href: url + address(page, parameters), rel: "noreferrer" }, text);
}

// Nothing while every partition is served.
export function outage(cluster) {
  const inState = (state) =>
    (cluster?.partitions ?? []).filter((item) => item.state === state).map((item) => item.partition);
  const [missing, moving] = [inState("missing"), inState("taking over")];
  const lost = "Live totals may be out of date or too low, and a valuation would wait.";
  if (missing.length) return ["failing", "Incomplete", `No member serves ${numbered(missing)}. ${lost}`];
  const notice = `Taking over ${numbered(moving)}. Live totals may be out of date or too low until then.`;
  return moving.length > 0 && ["busy", "Taking over", notice];
}

export function claimElsewhere(id, { partition, state, owner, url }) {
  const title = { title: `Partition ${partition}` };
  const top = heading(["Claim ", userText(id)], "Not served by this member");
  if (state !== "serving") {
    const cause = owner ? [userText(owner), " is taking it over"] : "No member serves this partition";
    return [top, card(title, empty(cause, "This page comes back by itself once it is served."))];
  }
  const way = url
    ? linkAway(["Open the claim on ", userText(owner)], url, "claim", { id })
    : ["It gives no address. Set its ", code("cluster.url"), ", or run ", code("rbnsd explain"), " there."];
  return [top, card(title, empty(["Its owner is ", userText(owner)], way))];
}

function wholeIdHint(id, { owner, url }) {
  const way = linkAway(["look for that claim on ", userText(owner)], url, "claim", { id });
  return [" If ", userText(id), " is a whole id, ", way, "."];
}

// `where` is the place of the claim whose id is the whole search, if there is a search.
export function coverageNote({ here, elsewhere, complete }, query, where) {
  if (complete) return null;
  const served = elsewhere.filter(({ state }) => state === "serving");
  const unserved = elsewhere.filter(({ state }) => state !== "serving").map((item) => item.partition);
  const others = [...new Map(served.map(({ owner, url }) => [owner, url]))].map(([owner, url]) =>
    linkAway(userText(owner), url, "claims", { ...query, offset: null }),
  );
  const exact = where?.here === false && where.state === "serving" && wholeIdHint(query.search, where);
  return html(
    "p",
    { class: "coverage" },
    here.length
      ? `This list covers only ${numbered(here)}, of the group's ${here.length + elsewhere.length}.`
      : "This member serves no partition, so it lists no claims.",
    others.length > 0 && [" More claims are on ", withCommas(others), "."],
    unserved.length > 0 && ` Nobody serves ${numbered(unserved)} just now.`,
    exact,
  );
}

function partitionCard({ partitions, partitioner }, memberLink) {
  const standby = (name, behind) => [memberLink(name), behind > 0 && ` (${whole(behind)} behind)`];
  const standbys = (item) =>
    withCommas(item.standbys.map(({ name, next_offset }) => standby(name, item.next_offset - next_offset)));
  const columns = [
    textColumn("Partition", (item) => String(item.partition), { kind: "short" }),
    textColumn("Owner", (item) => (item.owner == null ? "–" : memberLink(item.owner))),
    textColumn("State", (item) => badge(item.state, STATE_BADGES.get(item.state) ?? "critical")),
    numberColumn("Lag", "lag"),
    numberColumn("Claims", "claims", whole, MINOR),
    numberColumn("Store", "store_bytes", bytes, MINOR),
    textColumn("Standbys", (item) => (item.standbys.length ? standbys(item) : "–"), MINOR),
  ];
  const subtitle = `The lag is in records of input${partitioner ? `. The partitioner is ${partitioner}` : ""}`;
  return card({ title: "Partitions", subtitle, wide: true }, table("Partitions", columns, partitions));
}

function memberCard({ group, member, leader, members, partitions }, memberLink) {
  const columns = [
    textColumn("Member", ({ name, standby }) => [
      memberLink(name),
      name === member && [" ", badge("this one")],
      name === leader && [" ", badge("leader", "info")],
      standby && [" ", badge("standby")],
    ]),
    numberColumn("Partitions", ({ name }) => partitions.filter(({ owner }) => owner === name).length),
    textColumn("Version", (item) => userText(item.version), { kind: "short", minor: true }),
  ];
  const subtitle = [`${counted(members.length, "member")} in the group `, userText(group)];
  return card({ title: "Members", subtitle }, table("Members", columns, members));
}

export function groupCards(cluster) {
  const urls = new Map(cluster.members.map(({ name, url }) => [name, name !== cluster.member ? url : null]));
  const memberLink = (name) => linkAway(userText(name), urls.get(name), "system");
  return [partitionCard(cluster, memberLink), memberCard(cluster, memberLink)];
}
