// The overview's map. A renewal of the page brings new data, and leaves the view as it is. The address keeps the view.
(() => {
  const holder = document.querySelector(".map"), words = holder.dataset, part = (selector) => holder.querySelector(selector);
  const slider = part(".days input"), figure = part("figure"), kept = new URLSearchParams(location.hash.slice(1));
  const DAY_MS = 86400000;
  const numbers = (key, count) => ((found) => found.length === count && found.every(Number.isFinite) && found)((kept.get(key) ?? "").split(",").map(parseFloat));
  const map = L.map(part(".canvas"), { zoomSnap: 0.125, maxZoom: 22, zoomControl: false, scrollWheelZoom: false });
  let drawing = null, plots = [], shown = null, today = null, day = /^\d{4}-\d\d-\d\d$/.exec(kept.get("day"))?.[0] ?? "", ends = [];

  for (const [pane, zIndex] of [["pictures", 250], ["surface", 300]]) map.createPane(pane).style.zIndex = zIndex;
  const beneath = L.featureGroup().addTo(map), surface = L.layerGroup().addTo(map), cut = L.layerGroup().addTo(map);
  L.control.zoom({ zoomInTitle: words.zoomIn, zoomOutTitle: words.zoomOut }).addTo(map);
  L.control.scale({ imperial: false }).addTo(map);
  map.attributionControl.setPrefix(false);
  // The wheel scrolls the page until the map has been clicked.
  map.on("focus click", () => map.scrollWheelZoom.enable()).on("blur mouseout", () => map.scrollWheelZoom.disable());
  // A popup pans into view when it opens, and not again when a renewal refreshes it.
  map.on("popupopen popupclose", ({ type, popup }) => popup.options.autoPan = type === "popupclose");
  if (words.tiles) {
    const credit = Object.assign(document.createElement("a"), { href: "https://maps.gsi.go.jp/development/ichiran.html", text: words.credit });
    L.tileLayer(words.tiles, { attribution: credit.outerHTML, maxNativeZoom: 18, maxZoom: 22 }).addTo(map);
  }

  function showWhole() {
    const places = pointList.rows().flatMap(({ dataset: { at } }) => at ? [at.split(",").map(Number)] : []);
    map.fitBounds(places, { padding: map.getSize().multiplyBy(0.05), maxZoom: 19.25 });
  }

  function remember() {
    const { lat, lng } = map.getCenter(), places = (list) => list.map((each) => each.toFixed(6)).join();
    const line = places(ends.flatMap((end) => [end.getLatLng().lat, end.getLatLng().lng]));
    const view = { layer: part("[name=layer]:checked").value, day, section: line, view: `${places([lat, lng])},${map.getZoom()}` };
    history.replaceState(null, "", `#${Object.entries(view).filter(([, value]) => value).map((pair) => pair.join("=")).join("&")}`);
  }

  async function ask(path, query = {}) {
    const reply = await fetch(`${words.source}${path}?${new URLSearchParams(query)}`, { headers: { "X-Renewal": "1" }, signal: AbortSignal.timeout(30000) });
    if (!reply.ok) throw new Error(reply.status);
    return reply.json();
  }

  // One request at a time: whatever was asked for meanwhile is fetched once, when the last has been answered.
  function oneAtATime(work) {
    let busy = false, again = false;
    return async () => {
      again = true;
      if (busy) return;
      for (busy = true; again;) again = false, await work();
      busy = false;
    };
  }

  // Leaflet's own overlay cannot turn an image, so it lies in an SVG whose units are the map's.
  function picture({ url, corners }) {
    const [origin, right, below] = corners.map((corner) => map.project(corner, 18)), across = right.subtract(origin), down = below.subtract(origin);
    const box = L.bounds([origin, right, below, right.add(down)]), svg = L.SVG.create("svg"), image = svg.appendChild(L.SVG.create("image"));
    const from = origin.subtract(box.min), matrix = [across.x, across.y, down.x, down.y].map((each) => each / 1000);
    svg.setAttribute("viewBox", `0 0 ${box.getSize().x} ${box.getSize().y}`);
    const keys = { href: url, width: 1000, height: 1000, preserveAspectRatio: "none", transform: `matrix(${matrix} ${from.x} ${from.y})` };
    for (const [key, value] of Object.entries(keys)) image.setAttribute(key, value);
    return L.svgOverlay(svg, [map.unproject(box.min, 18), map.unproject(box.max, 18)], { pane: "pictures", opacity: words.tiles ? 0.8 : 1 });
  }

  function plotWords(number, name) {
    const box = document.createElement("div"), label = shown?.plots && (shown.key[shown.plots[number]]?.[1] ?? words.blank);
    for (const line of [name, label, shown?.plot_words?.[number]].filter(Boolean)) L.DomUtil.create("p", "", box).textContent = line;
    return box;
  }

  async function loadDrawing(version) {
    if (drawing?.version === version) return;
    drawing = await ask("drawing");
    beneath.clearLayers();
    plots = [];
    const order = ["other", "plot", "drain", "wall"], rising = [...drawing.features].sort((a, b) => order.indexOf(a.kind) - order.indexOf(b.kind));
    for (const { kind, name, shape, lines } of rising) {
      const options = { className: kind, interactive: kind === "plot", fill: kind === "plot", radius: 3 }, number = plots.length;
      const made = shape === "point" ? lines.flat().map((at) => L.circleMarker(at, options)) : [(shape === "area" ? L.polygon : L.polyline)(lines, options)];
      for (const each of made) each.addTo(beneath);
      if (kind === "plot") plots.push(made[0].bindPopup(() => plotWords(number, name || `#${number + 1}`)));
    }
    for (const each of drawing.pictures) picture(each).addTo(beneath);
    part(".problems").textContent = drawing.problems.join(" ");
  }

  function paint({ bounds, columns, classes }, key) {
    const canvas = Object.assign(document.createElement("canvas"), { width: columns, height: classes.length / columns });
    const pen = canvas.getContext("2d"), image = pen.createImageData(canvas.width, canvas.height);
    const colours = key.map(([hex]) => [...hex.match(/\w\w/g).map((pair) => parseInt(pair, 16)), 255]);
    [...classes].forEach((place, at) => colours[place] && image.data.set(colours[place], 4 * at));
    pen.putImageData(image, 0, 0);
    L.svgOverlay(canvas, bounds, { pane: "surface" }).addTo(surface);
  }

  function show(layer) {
    shown = layer;
    surface.clearLayers();
    if (layer?.cells) paint(layer.cells, layer.key);
    plots.forEach((plot, number) => {
      plot.getElement().style.setProperty("--value", layer?.key[layer.plots?.[number]]?.[0] ?? "transparent");
      if (plot.isPopupOpen()) plot.getPopup().update();
    });
    part(".of-layer").replaceChildren(...(layer?.key.length ? [...layer.key, ["transparent", words.blank]] : []).map(([colour, label], place) => {
      const entry = document.createElement("span"), count = layer.plots && [...layer.plots].filter((each) => (each === "." ? layer.key.length : +each) === place).length;
      L.DomUtil.create("i", "", entry).style.background = colour;
      entry.append(layer.plots ? `${label} (${count})` : label);
      return entry;
    }));
    part(".note").textContent = layer?.note ?? "";
    const kinds = new Set([...pointList.rows().flatMap(({ dataset }) => dataset.at ? [dataset.kind] : []), ...(drawing?.features ?? []).map(({ kind }) => kind)]);
    for (const entry of part(".of-symbols").children) entry.hidden = !kinds.has(entry.dataset.kind);
    points.show(layer);
  }

  function showDay() {
    part(".days output").textContent = day ? words.endOf.replace("{}", day) : words.now;
    slider.ariaValueText = part(".days output").textContent;
    holder.classList.toggle("past", Boolean(day));
  }

  const loadLayer = oneAtATime(async () => {
    const name = part("[name=layer]:checked").value, asked = day;
    holder.ariaBusy = true;
    try {
      const layer = name ? await ask("layer", { name, ...(day && { day }) }) : null;
      await loadDrawing(layer?.version ?? document.querySelector("#map").dataset.version);
      if (layer && layer.version !== drawing.version) throw new Error("the drawing has just changed");
      if (layer) {
        today = Date.parse(layer.today);
        slider.min = (Date.parse(layer.first) - today) / DAY_MS;
        if (Date.parse(day) >= today) day = "";
        slider.value = day ? (Date.parse(day) - today) / DAY_MS : 0;
      }
      show(layer && { ...layer, day: asked });
      words.shown = `${name} ${asked}`.trim() || "state";
    } catch {  // old colours must not stand as if they were new
      show({ key: [], points: {}, note: words.failed });
      if (!name) points.show(null);
      words.shown = "failed";
    }
    part(".days").hidden = !name;
    showDay();
    holder.ariaBusy = false;
  });

  const loadSection = oneAtATime(async () => {
    if (!ends.length) return;
    const query = new URLSearchParams({ width: figure.clientWidth, ...(day && { day }), asked: Date.now() });
    for (const { lat, lng } of ends.map((end) => end.getLatLng())) query.append("ends", lat), query.append("ends", lng);
    const image = Object.assign(new Image(), { src: `${words.source}section?${query}`, alt: figure.dataset.alt });
    figure.firstElementChild.replaceChildren(await image.decode().then(() => image, () => figure.dataset.failed));
  });

  function setSection(places) {
    cut.clearLayers();
    const line = L.polyline(places, { className: "cut", interactive: false }).addTo(cut);
    ends = places.map((place, at) => L.marker(place, { draggable: true, pane: "tooltipPane", icon: L.divIcon({ html: "AB"[at], className: "end", iconSize: [30, 30] }) })
      .on("drag", () => line.setLatLngs(ends.map((end) => end.getLatLng()))).on("dragend", () => (loadSection(), remember())).addTo(cut));
    part("button.cut").ariaPressed = places.length > 0;
    figure.hidden = !places.length;
    loadSection();
  }

  const view = numbers("view", 3), line = numbers("section", 4);
  view ? map.setView(view.slice(0, 2), view[2]) : showWhole();
  const points = mapPoints(map, words);
  for (const radio of holder.querySelectorAll("[name=layer]")) radio.checked ||= radio.value === kept.get("layer");
  if (!part("[name=layer]:checked").value) day = "";
  if (line) setSection([line.slice(0, 2), line.slice(2)]);
  // The state comes first: the map is filled once the page has been painted.
  setTimeout(() => (points.read(), loadLayer()));

  map.on("moveend", remember);
  part(".layers").addEventListener("change", ({ target }) => {
    if (!target.value && day) day = "", loadSection();
    loadLayer(), remember();
  });
  slider.addEventListener("input", () => {
    day = +slider.value ? new Date(today + slider.value * DAY_MS).toISOString().slice(0, 10) : "";
    showDay(), loadLayer();
  });
  slider.addEventListener("change", () => (loadSection(), remember()));
  part(".whole").addEventListener("click", showWhole);
  part("button.cut").addEventListener("click", () => {
    const { x, y } = map.getSize();
    setSection(ends.length ? [] : [[0.12 * x, 0.7 * y], [0.88 * x, 0.3 * y]].map((at) => map.containerPointToLatLng(at)));
    remember();
  });
  document.addEventListener("renewed", () => holder.isConnected && (points.read(), loadLayer(), loadSection()));
  new ResizeObserver(() => map.invalidateSize()).observe(part(".canvas"));
})();
