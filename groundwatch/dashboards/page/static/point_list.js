// Search, filters and ticks of the overview's list. They outlast each renewal, even of a point that has changed its group.
const pointList = (() => {
  const list = document.querySelector("#points"), ticked = new Set(), wasOpen = new Map();
  const MOST_UNFOLDED = 30;
  const rows = () => [...list.querySelectorAll("tr[data-id]")];
  // Ｗ－１, w-1 and W1 all find W-1.
  const plain = (words) => words.normalize("NFKC").toLowerCase().replace(/[-‐−_]|(?<=[a-z])ー/g, "");

  function filter() {
    const sought = plain(list.querySelector("#sought").value).split(/\s+/).filter(Boolean);
    const chosen = [...list.querySelectorAll("[data-by]")].filter((select) => select.value);
    const filtering = sought.length + chosen.length > 0;
    let found = 0;
    for (const row of rows()) {
      const words = sought.length ? plain(row.cells[1].textContent) : "";
      row.hidden = !(sought.every((word) => words.includes(word)) && chosen.every(({ dataset, value }) => row.dataset[dataset.by] === value));
      found += !row.hidden;
    }
    const groups = [...list.querySelectorAll("details")];
    for (const group of groups) {
      const count = group.querySelectorAll("tr:not([hidden])").length;
      group.hidden = !count;
      group.querySelector("summary > span:last-of-type").textContent = count;
    }
    const told = list.querySelector("#found");
    told.textContent = filtering ? told.dataset.words.replace("{}", found) : "";
    return { filtering, groups, unfold: found <= MOST_UNFOLDED || groups.filter((group) => !group.hidden).length === 1 };
  }

  function search() {
    const { filtering, groups, unfold } = filter();
    for (const group of groups) {
      if (!wasOpen.has(group.id)) wasOpen.set(group.id, group.open);
      group.open = wasOpen.get(group.id) || (filtering && unfold);
    }
    if (!filtering) wasOpen.clear();
    document.dispatchEvent(new Event("filtered"));
  }

  function showTicks() {
    let count = 0;
    for (const box of list.querySelectorAll("[name=id]")) count += box.checked = ticked.has(box.value);
    list.querySelector("output").textContent = `(${count})`;
  }

  function tick(id, on) {
    on ? ticked.add(id) : ticked.delete(id);
    showTicks();
  }

  list.addEventListener("input", ({ target }) => target.name === "id" ? tick(target.value, target.checked) : search());
  list.addEventListener("reset", () => ticked.clear());
  document.addEventListener("renewed", () => (filter(), showTicks()));
  // The browser puts the fields back when its reader returns from a chart.
  addEventListener("pageshow", () => setTimeout(() => {
    for (const box of list.querySelectorAll("[name=id]:checked")) ticked.add(box.value);
    showTicks();
    if (filter().filtering) search();
  }));
  return { rows, tick, ticked };
})();
