// Requests to the daemon. The token lasts as long as the tab, and travels only in a header.

const TOKEN = "rbnsd-token";
const PATIENCE_MS = 30000;
export const MOST_ROWS = 10000;

export class Refusal extends Error {
  // The status is 0 where the daemon did not answer.
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const hasToken = () => sessionStorage.getItem(TOKEN) !== null;
export const keepToken = (token) => sessionStorage.setItem(TOKEN, token.trim().replace(/[^!-~]/g, "?"));
export const dropToken = () => sessionStorage.removeItem(TOKEN);

export function withQuery(path, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => value != null && value !== "");
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

async function request(target, read) {
  const headers = hasToken() ? { Authorization: `Bearer ${sessionStorage.getItem(TOKEN)}` } : {};
  let response, body;
  try {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    response = await fetch(`api/v1/${target}`, { headers, signal, redirect: "manual" });
    if (response.type !== "opaqueredirect") body = await (response.ok ? read(response) : response.json());
  } catch {
    throw new Refusal(0, "The daemon does not answer");
  }
  if (response.type === "opaqueredirect") throw new Refusal(503, "The answer is now at another address");
  if (!response.ok) throw new Refusal(response.status, body.error);
  return body;
}

export const get = (path, parameters) => request(withQuery(path, parameters), (response) => response.json());

// A plain link could not carry the token.
export async function download(target, name) {
  const href = URL.createObjectURL(await request(target, (response) => response.blob()));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), PATIENCE_MS);
}
