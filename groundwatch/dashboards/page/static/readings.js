// What the typed number means is shown as it is typed.
let asked = 0;

async function explain() {
  const form = document.querySelector("form.entry"), mine = ++asked;
  const typed = new URLSearchParams(["sensor", "measured", "value"].map((name) => [name, form.elements[name].value]));
  const reply = await fetch(`${form.action}/meaning?${typed}`).catch(() => null);
  const text = reply?.ok && !reply.redirected ? await reply.text() : "";
  if (mine === asked) document.querySelector("#meaning").innerHTML = text;
}

addEventListener("input", (event) => {
  if (event.target.name === "sure_of") return;
  document.querySelector("#question")?.remove();
  explain();
});
addEventListener("pageshow", explain);
document.addEventListener("renewed", explain);
