// The map's symbols and their names, taken from the rows of the list.
function mapPoints(map, words) {
  const URGENCY = { critical: 4, warning: 3, caution: 2, unknown: 1 };
  const CORNERS_FROM_ZOOM = 19.5;  // further out, a house stands for its corners
  const MOST_NAMES = 250, MOST_UNKNOWN_FORCED = 40, NAME_PX = 17;
  const SIDES = [[0, -1], [0, 1], [1, 0], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]];
  const points = new Map(), names = map.createPane("names"), ruler = document.createElement("canvas").getContext("2d");
  let layer = null;  // the one that is shown, if it is not the state
  ruler.font = `600 12px ${getComputedStyle(names).fontFamily}`;

  function shape(id) {
    const svg = L.SVG.create("svg");
    svg.appendChild(L.SVG.create("use")).setAttribute("href", `#${id}`);
    return svg;
  }

  function popup(id) {
    const box = document.createElement("div"), [, name, state, value] = points.get(id).row.cells;
    for (const cell of [name, state, value]) box.appendChild(document.createElement("p")).append(...cell.cloneNode(true).childNodes);
    if (layer?.day && layer.points[id]) L.DomUtil.create("p", "", box).textContent = `${words.endOf.replace("{}", layer.day)}: ${layer.points[id][1]}`;
    const tick = Object.assign(document.createElement("input"), { type: "checkbox", checked: pointList.ticked.has(id) });
    tick.addEventListener("input", () => pointList.tick(id, tick.checked));
    L.DomUtil.create("label", "choice", box).append(tick, words.tick);
    return box;
  }

  // Markers are kept from one renewal to the next, so an open popup stays open.
  function read() {
    const rows = new Map(pointList.rows().filter((row) => row.dataset.at).map((row) => [row.dataset.id, row]));
    for (const [id, { marker, key }] of points) {
      const now = rows.get(id)?.dataset;
      if (key !== now?.kind + now?.at) marker.remove(), points.delete(id);
    }
    for (const [id, row] of rows) {
      const { kind, at, state } = row.dataset;
      if (!points.has(id)) {
        const icon = L.divIcon({ html: shape(`symbol-${kind}`), className: "symbol", iconSize: [22, 22] });
        const marker = L.marker(at.split(",").map(Number), { icon, title: id, keyboard: false }).bindPopup(() => popup(id));
        points.set(id, { id, marker: marker.addTo(map), key: kind + at });
        marker.getElement().dataset.id = id;
      }
      const point = Object.assign(points.get(id), { row, urgency: URGENCY[state] ?? 0 });
      point.marker.setZIndexOffset(2000 * point.urgency);
    }
    draw();
  }

  function draw() {
    const size = map.getSize(), close = map.getZoom() >= CORNERS_FROM_ZOOM, inView = [];
    const filtering = pointList.rows().some((row) => row.hidden);
    for (const point of points.values()) {
      const { row, marker, urgency } = point, [place, value] = layer?.points[point.id] ?? [], svg = marker.getElement().firstChild;
      const sought = filtering && !row.hidden, belongs = !layer || layer.kind === row.dataset.kind;
      const serves = value || row.dataset.state !== "retired";
      const shown = urgency > 0 || sought || (!filtering && belongs && serves && (close || !("corner" in row.dataset)));
      svg.setAttribute("class", [row.dataset.state, layer && belongs && "valued", layer && belongs && !value && "blank"].filter(Boolean).join(" "));
      svg.style.setProperty("--value", layer?.key[place]?.[0] ?? "#fff");
      marker.getElement().hidden = !shown;
      const { x, y } = map.latLngToContainerPoint(marker.getLatLng());
      if (shown && x >= 0 && y >= 0 && x <= size.x && y <= size.y) inView.push({ ...point, x, y, value, sought });
    }
    map.getContainer().classList.toggle("crowded", size.x * size.y / inView.length < 2500);
    name(inView.sort((a, b) => b.urgency - a.urgency || b.sought - a.sought), size);
  }

  // A point in trouble is always named: further off, on a line, if there is no room beside it. Others only where they fit.
  function name(inView, size) {
    const overlaps = (a, b) => Math.abs(a.x - b.x) < a.w + b.w && Math.abs(a.y - b.y) < a.h + b.h;
    const symbols = inView.map(({ x, y, urgency }) => ({ x, y, w: 7, h: 7, urgency })), urgent = symbols.filter((each) => each.urgency);
    const taken = [{ x: 27, y: 42, w: 20, h: 36 }], made = [];  // the zoom buttons
    const fewUnknown = inView.filter((point) => point.urgency === 1).length <= MOST_UNKNOWN_FORCED;
    const roomy = size.x * size.y / inView.length > 4000;
    for (const [rank, point] of inView.entries()) {
      const must = point.urgency > 1 || (point.urgency === 1 && fewUnknown);
      if (!must && (rank > MOST_NAMES || !(roomy || point.urgency || point.sought))) continue;
      const text = [point.id, point.value].filter(Boolean).join("  ");
      const w = Math.min(ruler.measureText(text).width, 200) / 2 + (point.urgency ? 11 : 1), h = NAME_PX / 2;
      const boxes = (must ? [9, 24, 42, 62] : [8]).flatMap((gap) => SIDES.map(([right, down]) => (
        { x: point.x + right * (w + gap), y: point.y + down * (h + gap), w, h, gap }
      ))).filter(({ x, y }) => x >= w && y >= h && x <= size.x - w && y <= size.y - h);
      const free = (others) => boxes.find((box) => !taken.some((each) => overlaps(box, each)) && !others.some((each) => overlaps(box, each)));
      const box = must ? free(urgent) ?? free([]) ?? boxes[0] ?? { ...point, w, h } : free(symbols);
      if (!box) continue;
      taken.push(box);
      const label = L.DomUtil.create("span", point.urgency ? `name badge ${point.row.dataset.state}` : "name");
      label.append(...(point.urgency ? [shape(point.row.dataset.state)] : []), text);
      label.addEventListener("click", (event) => (event.stopPropagation(), point.marker.openPopup()));
      L.DomUtil.setPosition(label, map.containerPointToLayerPoint([box.x, box.y]));
      if (box.gap > 9) {
        const line = L.DomUtil.create("i"), from = map.containerPointToLayerPoint([point.x, point.y]), dx = box.x - point.x, dy = box.y - point.y;
        Object.assign(line.style, { width: `${Math.hypot(dx, dy)}px`, transform: `translate(${from.x}px, ${from.y}px) rotate(${Math.atan2(dy, dx)}rad)` });
        made.push(line);
      }
      made.unshift(label);
    }
    names.replaceChildren(...made);
  }

  function show(drawn) {
    layer = drawn;
    draw();
    for (const { marker } of points.values()) if (marker.isPopupOpen()) marker.getPopup().update();
  }

  map.on("zoomstart", () => names.replaceChildren()).on("moveend", draw);
  document.addEventListener("filtered", draw);
  return { read, show };
}
