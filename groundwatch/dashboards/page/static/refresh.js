// A page left open renews itself, and must not go on looking well after the service has gone.
const RENEW_MS = 60000;
const FIELDS = "input:not([type=hidden]), textarea, select";
// What is typed or zoomed stays as it is. So does `seen`: nobody need have looked at a renewal, or at its top.
const KEPT = `${FIELDS}, [name=seen], .chart, .map, img, [role=alert]`;
const LIVE = `${KEPT}, details, .scroll`;
const main = document.querySelector("main"), notices = document.querySelector("template").content;
let renewed = Date.now(), turn = 0;

async function renew() {
  const mine = ++turn;
  if (Date.now() - renewed > 3 * RENEW_MS) showStale("#no-answer");  // a phone that has slept
  const reply = await fetch(location.href, { headers: { "X-Renewal": "1" }, signal: AbortSignal.timeout(30000) }).catch(() => null);
  const text = reply?.ok ? await reply.text().catch(() => "") : "";
  if (mine !== turn) return;
  const fresh = new DOMParser().parseFromString(text, "text/html");
  // Whatever answers in the page's place, such as a proxy's notice, has no time of its own.
  if (!fresh.querySelector("#as-of")) return showStale(fresh.querySelector("[type=password]") ? "#logged-out" : "#no-answer");
  renewed = Date.now();
  document.title = fresh.title;
  document.body.classList.remove("stale");
  patch(main, fresh.querySelector("main"));
  document.dispatchEvent(new Event("renewed"));
}

function showStale(which) {
  const notice = notices.querySelector(which).cloneNode(true);
  notice.querySelector("time").textContent = main.querySelector("#as-of time").textContent;
  document.title = notice.querySelector("h1").textContent;
  document.body.classList.add("stale");
  main.querySelector("#no-answer, #logged-out")?.remove();
  main.prepend(notice);
  for (const badge of main.querySelectorAll(".badge.normal")) badge.replaceWith(notices.querySelector(".badge").cloneNode(true));
}

// What a node is known by from one renewal to the next, if it holds anything that the reader may have touched.
function keyOf(node) {
  const held = node.matches?.(LIVE) ? node : node.querySelector?.(`[name=note], [name=value]`) ?? node.querySelector?.(LIVE);
  return held && [node.nodeName, node.id, held.id, held.name, held.type === "checkbox" && held.value, held.src, held.dataset.source].join();
}

// Live nodes are never taken out of the page, which would close a keyboard or drop a half-converted word.
function patch(old, fresh) {
  if (old.matches("body:not(.typed) [data-now]")) old.value = fresh.value;
  if (old.matches(KEPT)) return;
  old.className = fresh.className;
  Object.assign(old.dataset, fresh.dataset);
  const spare = [...old.childNodes].map((node) => [keyOf(node), node]).filter(([key]) => key);
  const wanted = [...fresh.childNodes].map((node) => {
    const key = keyOf(node), at = spare.findIndex(([each]) => each === key);
    if (at < 0) return node;
    const [[, kept]] = spare.splice(at, 1);
    patch(kept, node);
    return kept;
  });
  wanted.unshift(...old.querySelectorAll(":scope > [role=alert]"));
  const staying = new Set(wanted);
  for (const node of [...old.childNodes]) if (!staying.has(node)) node.remove();
  let next = old.firstChild;
  for (const node of staying) node === next ? (next = next.nextSibling) : old.insertBefore(node, next);
}

main.addEventListener("input", () => document.body.classList.add("typed"));
document.addEventListener("visibilitychange", () => document.hidden || renew());
addEventListener("pageshow", (event) => event.persisted && renew());
addEventListener("online", renew);
setInterval(renew, RENEW_MS);
