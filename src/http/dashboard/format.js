// Numbers and dates for people. What is missing shows as a dash.

const orDash = (write) => (value) => (value == null || Number.isNaN(value) ? "–" : write(value));

function number(options) {
  const format = new Intl.NumberFormat("en", { signDisplay: "negative", ...options });
  return orDash((value) => format.format(value).replace("-", "−"));
}

const places = (count) => ({ minimumFractionDigits: count, maximumFractionDigits: count });
const withSign = { signDisplay: "exceptZero" };

export const whole = number(places(0));
export const cents = number(places(2));
export const signed = number({ ...places(0), ...withSign });
export const signedCents = number({ ...places(2), ...withSign });
export const brief = number({ notation: "compact", maximumSignificantDigits: 3 });
export const percent = number({ style: "percent", ...places(0) });
export const signedPercent = number({ style: "percent", ...places(1), ...withSign });

export const ratio = (part, base) => (part != null && base > 0 ? part / base : null);
export const change = (now, before) => (before > 0 && now != null ? now / before - 1 : null);
export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
export const listed = (names) =>
  new Intl.ListFormat("en").format(names.split(",").map((name) => name.trim().replaceAll("_", " ")));
export const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function bytes(count) {
  const power = Math.min(Math.floor(Math.log2(Math.max(count, 1)) / 10), 4);
  return `${Number((count / 1024 ** power).toPrecision(3))} ${["bytes", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

// Quarters go by their last month, which is right in any fiscal year.
export const month = orDash((day) => `${MONTHS[day.slice(5, 7) - 1]} ${day.slice(0, 4)}`);
export const date = orDash((day) => `${Number(day.slice(8))} ${month(day)}`);
