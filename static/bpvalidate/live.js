// While anything on the page is [data-busy], fetches the page again and swaps in its [data-live] parts.
// A part with a data-key is swapped only when that key changes, so that typing in it is not disturbed.
// One with data-waits-for-typing also stays, and so keeps its meaning, while it holds typed text.
const EVERY_MS = 700;
let holds = 0;
let generation = 0;

export const parse = (html) => new DOMParser().parseFromString(html, "text/html");

export const holdsTyping = (part) => [...part.querySelectorAll("input")].some((each) => each.value !== each.defaultValue);

export function swap(fresh, { always = [] } = {}) {
  const state = (part) => part.dataset.key ?? part.outerHTML;
  for (const part of document.querySelectorAll("[data-live], #messages")) {
    const update = fresh.getElementById(part.id);
    const differs = update && "live" in part.dataset && state(update) !== state(part);
    const waits = "waitsForTyping" in part.dataset && holdsTyping(part);
    if (!update || !((differs && !waits) || always.includes(part.id))) continue;
    part.replaceWith(update);
    update.dispatchEvent(new Event("swapped", { bubbles: true }));
  }
}

// Runs `work` with refreshing stopped; an answer that was already on its way is dropped as out of date.
export async function holdingRefresh(work) {
  holds++;
  generation++;
  try {
    await work();
  } finally {
    holds--;
  }
}

async function refresh() {
  if (!document.querySelector("[data-busy]")) return;
  const started = generation;
  try {
    if (holds) return;
    const response = await fetch(location.href, { headers: { "X-Background": "1" }, signal: AbortSignal.timeout(15000) });
    const html = await response.text();
    if (started !== generation) return;
    if (response.redirected || [403, 404].includes(response.status)) return location.replace(response.url);
    const [fresh, placeholder] = [parse(html), document.querySelector("[data-until-gone]")];
    if (placeholder && !fresh.getElementById(placeholder.id)) return location.reload();
    if (response.ok) swap(fresh);
    document.dispatchEvent(new CustomEvent("reachable", { detail: response.ok }));
  } catch {
    if (started === generation) document.dispatchEvent(new CustomEvent("reachable", { detail: false }));
  } finally {
    setTimeout(refresh, EVERY_MS);
  }
}
setTimeout(refresh, EVERY_MS);
