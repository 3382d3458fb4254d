// Keeps the page fresh while it is in view, and says so when it cannot.
"use strict";

async function refresh() {
  if (document.hidden) return;
  let isLost = false;
  try {
    const reply = await fetch(location.href, { signal: AbortSignal.timeout(8000) });
    const fresh = new DOMParser().parseFromString(await reply.text(), "text/html");
    const main = document.querySelector("main");
    const parts = [...fresh.querySelector("main").children];
    // Parts that are the same stay, with whatever the reader has selected in them.
    if (parts.length !== main.children.length) main.replaceChildren(...parts);
    else parts.forEach((part, at) => part.isEqualNode(main.children[at]) || main.children[at].replaceWith(part));
    document.title = fresh.title;
  } catch {
    isLost = true;
  }
  document.getElementById("lost").hidden = !isLost;
  document.body.classList.toggle("old", isLost);
}

async function keepFresh() {
  await refresh();
  setTimeout(keepFresh, document.querySelector(".demo, .starting") ? 1000 : 5000);
}

document.addEventListener("visibilitychange", refresh);
setTimeout(keepFresh, 1000);
