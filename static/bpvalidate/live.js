// While anything on the page is [data-busy], fetches the page again and swaps in its [data-live] parts.
async function refresh() {
  if (!document.querySelector("[data-busy]")) return;
  try {
    const response = await fetch(location.href);
    if (response.redirected) return location.replace(response.url);
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
    for (const part of document.querySelectorAll("[data-live]")) {
      const update = fresh.getElementById(part.id);
      if (update && update.outerHTML !== part.outerHTML) part.replaceWith(update);
    }
  } catch {
    // The server is out of reach; the next turn tries again.
  }
  setTimeout(refresh, 1000);
}
setTimeout(refresh, 1000);
