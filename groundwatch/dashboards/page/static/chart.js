// Time charts, drawn by Plotly. Times are milliseconds on the site's wall clock, so they are written here as if UTC.
(() => {
  const HOUR = 36e5, DAY = 24 * HOUR, FEW = 60;
  const BLUE = "#14508c", GREEN = "#1b8a6b", INK = "#1c2530", RED = "#b3162a";
  const OVERLAID = [BLUE, "#d55e00", GREEN, "#7a3fa0", "#8a6800", "#56b4e9", RED, "#666", "#cc79a7", "#000"];
  const STYLES = {
    measured: { line: { color: BLUE, width: 1.7 } },
    range: { line: { color: "#7fa3c7", width: 0.8 }, fillcolor: "#14508c30" },
    band: { line: { color: GREEN, width: 0 }, fillcolor: "#1b8a6b26" },
    expected: { line: { color: GREEN, width: 1.2 } },
    forecast: { line: { color: GREEN, width: 1.4 } },
    design: { line: { color: "#666", width: 1.4, dash: "8px,4px" } },
    target: { line: { color: INK, width: 1.2, dash: "5px,4px" } },
    rain: { line: { color: "#8fb8de", width: 0.8, shape: "hvh" }, fillcolor: "#8fb8de", fill: "tozeroy", yaxis: "y2" },
    hand: { mode: "markers", marker: { color: "#7a3fa0", size: 9, symbol: "diamond" } },
    flagged: { mode: "markers", marker: { color: RED, size: 8, symbol: "x" } },
  };
  const LIMITS = { "limit caution": "#8a6800", "limit warning": "#b84a05", "limit critical": RED };

  const iso = (ms) => new Date(ms).toISOString().slice(0, 23);
  const stamp = (ms) => iso(ms).slice(0, 16).replace("T", " ");
  const parse = (text) => Date.parse(`${String(text).replace(" ", "T")}${String(text).length > 10 ? "" : "T00:00"}Z`);
  const plain = (text) => text.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);  // Plotly reads tags and %{…}
  const spanOf = (from, to) => (parse(from) < parse(to) ? [parse(from), parse(to)] : null);

  // Every readout carries its own date, so that none can be taken for another's.
  function traceOf(series, data, colour) {
    const { points, style, daily } = series, look = STYLES[style], ranged = style === "range" || style === "band";
    const byDate = daily || points.every(([ms, value]) => value === null || ms % DAY === 0);
    const decimals = style === "rain" ? 1 : data.decimals;
    const shown = (value) => (style === "flagged" ? Math.min(Math.max(value, data.low), data.high) : value);
    const isNear = (at, next) => (points[next]?.[1] ?? null) !== null && Math.abs(points[next][0] - points[at][0]) < 2 * DAY;
    const markerPx = (at) => (points.length <= FEW ? 7 : isNear(at, at - 1) || isNear(at, at + 1) ? 0 : 6);
    const name = plain(colour ? data.name : series.label);
    const trace = {
      mode: style === "measured" ? "lines+markers" : "lines",
      marker: { size: style === "measured" && points.map((_, at) => markerPx(at)), opacity: 1, line: { width: 0 } },
      ...look,
      ...(daily && { xperiod: DAY, xperiodalignment: "middle" }),
      ...(style === "measured" && { cliponaxis: false }),  // a survey at the edge keeps its whole marker
      name, meta: style, x: points.map(([ms]) => iso(ms)), y: points.map(([, value]) => (value === null ? null : shown(value))),
      text: points.map(([ms, ...values]) => values[0] === null ? "" :
        `${stamp(ms).slice(0, byDate ? 10 : 16)}  ${name}: ${values.map((value) => value.toFixed(decimals)).join(" – ")}`),
      hovertemplate: "%{text}<extra></extra>",
      line: { ...look.line, ...(colour && { color: colour }), simplify: false },
    };
    if (style === "target") Object.assign(trace, { hoverinfo: "skip", hovertemplate: null });
    if (!ranged) return [trace];
    // A filled outline for each unbroken stretch, and the readout on an unseen line through its middle.
    const stretches = points.reduce((all, point) => (point[1] === null ? all.push([]) : all.at(-1).push(point), all), [[]]);
    const outline = stretches.flatMap((part) => [...part, ...part.map(([ms, , high]) => [ms, high]).reverse(), [part[0]?.[0] ?? 0, null]]);
    return [
      { ...trace, x: outline.map(([ms]) => iso(ms)), y: outline.map(([, value]) => value), fill: "toself", text: null, hoverinfo: "skip", hovertemplate: null },
      { ...trace, line: { ...trace.line, width: 0 }, showlegend: false },
    ];
  }

  // A limit that is off the chart is named at the edge beyond which it lies.
  function levelsOf(data, layout) {
    const off = { true: [], false: [] };
    for (const { style, label, points } of data.series.filter((each) => LIMITS[each.style] || each.style === "target")) {
      const y = (points.findLast(([ms]) => ms <= data.end) ?? points[0])[1], color = LIMITS[style] ?? INK;
      const text = plain(style === "target" ? `${label} ${y}` : label);
      if (y < data.low || y > data.high) off[y > data.high !== data.down].push(text);
      else if (LIMITS[style]) {
        const line = { color, width: 1.5, dash: "dot" }, label = { text, textposition: "middle", yanchor: "bottom", font: { color, size: 11 } };
        layout.shapes.push({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line, label });
      }
    }
    for (const above of [true, false].filter((side) => off[side].length)) {
      layout.annotations.push({
        text: `${above ? "↑" : "↓"} ${off[above].join(" · ")}`, xref: "paper", x: 0, xanchor: "left", yref: "y domain", y: Number(above),
        yanchor: above ? "top" : "bottom", showarrow: false, font: { size: 11 }, bgcolor: "#ffffffcc",
      });
    }
  }

  function figureOf(all, root) {
    const [data] = all, overlaid = all.length > 1, narrow = root.clientWidth < 500;
    const wanted = ({ style }) => (overlaid ? style === "measured" : style in STYLES);
    const traces = all.flatMap((each, at) =>
      each.series.filter(wanted).flatMap((series) => traceOf(series, each, overlaid && OVERLAID[at % OVERLAID.length])));
    const rain = traces.find((trace) => trace.meta === "rain"), frame = { fixedrange: true, zeroline: false, automargin: true, gridcolor: "#e4e4e4" };
    const scale = overlaid ? { autorange: data.down ? "reversed" : true } : { range: data.down ? [data.high, data.low] : [data.low, data.high] };
    const layout = {
      font: { family: getComputedStyle(root).fontFamily, color: INK, size: 12 }, margin: { l: 10, r: 10, t: 10, b: 10 },
      hovermode: "x unified", hoversubplots: "axis", hoverdistance: 12, hoverlabel: { bgcolor: "#ffffffe6", font: { size: narrow ? 10 : 12 } },
      dragmode: amending() ? "select" : matchMedia("(pointer: coarse)").matches ? false : "zoom", selectdirection: "h",
      showlegend: true, legend: { orientation: "h", yref: "container", y: 0, yanchor: "bottom", font: { size: 11 } },
      xaxis: {
        ...frame, fixedrange: false, type: "date", unifiedhovertitle: { text: " " }, spikethickness: -1, spikecolor: "#8895a3", tickangle: 0, nticks: narrow ? 5 : 10,
        range: [Math.min(...all.map((each) => each.start)), overlaid && !span ? data.now : data.end].map(iso),
        tickformatstops: [
          { dtickrange: [null, DAY - 1], value: "%H:%M<br>%Y-%m-%d" }, { dtickrange: [DAY, 27 * DAY], value: "%m-%d<br>%Y" }, { dtickrange: [27 * DAY, null], value: "%Y-%m" },
        ],
      },
      yaxis: { ...frame, title: { text: plain(data.title), standoff: 4 }, ticklabelstandoff: 5, domain: [0, rain ? 0.82 : 1], ...scale },
      shapes: data.events.map(([ms]) => ({ type: "line", yref: "paper", y0: 0, y1: 1, x0: iso(ms), x1: iso(ms), line: { color: "#8895a3", width: 1, dash: "dot" } })),
      annotations: data.events.map(([ms, words]) => ({
        x: iso(ms), yref: "paper", y: 0, xanchor: "right", yanchor: "bottom", showarrow: false, font: { size: 10, color: "#566372" },
        hovertext: plain(words), ...(narrow ? { text: "▲", xanchor: "center" } : { text: plain(words.slice(0, 24)), textangle: -90 }),
      })),
    };
    if (rain) layout.yaxis2 = { ...frame, title: { text: "mm", standoff: 4 }, range: [Math.max(10, ...rain.y) * 1.05, 0], domain: [0.85, 1], nticks: 3 };
    if (!overlaid) levelsOf(data, layout);
    if (!traces.some((trace) => ["measured", "hand", "flagged"].includes(trace.meta))) {
      layout.annotations.push({ text: root.dataset.empty, xref: "paper", yref: "paper", showarrow: false });
    }
    return [traces, layout];
  }

  // All charts of a page show one span, which stands in the address. Undefined is each chart's own, and null the whole.
  const asked = new URLSearchParams(location.search);
  let span = asked.has("from") ? spanOf(asked.get("from"), asked.get("to")) : undefined;

  function zoom(to) {
    const middle = to && (to[0] + to[1]) / 2, address = new URL(location);
    span = to && (to[1] - to[0] < HOUR ? [middle - HOUR / 2, middle + HOUR / 2] : to).map((ms) => Math.round(ms / 6e4) * 6e4);
    ["from", "to"].forEach((key, at) => address.searchParams.set(key, span ? iso(span[at]).slice(0, 16) : ""));
    history.replaceState(null, "", address);
    showAll();
  }

  const amending = () => document.querySelector("#amend[open] form");

  function pick(from, to) {
    const form = amending();
    if (form) [form.since.value, form.until.value] = [from, to].map((ms) => iso(ms).slice(0, 16));
  }

  function listen(root, plot) {
    root.querySelector(".spans").addEventListener("click", ({ target }) => {
      const { days, zoom: factor = 1, shift = 0 } = target.dataset, [start, end] = plot.layout.xaxis.range.map(parse);
      const middle = (start + end) / 2 + shift * (end - start), half = (factor * (end - start)) / 2;
      if (target.matches("button")) zoom(!days ? [middle - half, middle + half] : Number(days) ? [root.now - days * DAY, root.now] : null);
    });
    plot.on("plotly_relayout", (change) => "xaxis.range[0]" in change && zoom(plot.layout.xaxis.range.map(parse)));
    plot.on("plotly_doubleclick", () => zoom(null));
    plot.on("plotly_selected", (chosen) => chosen?.range && pick(...chosen.range.x.map(parse).sort((a, b) => a - b)));
    plot.on("plotly_click", ({ points }) => {
      const point = ["hand", "flagged", "measured"].map((style) => points.find((each) => each.data.meta === style)).find(Boolean);
      const ms = point && parse(point.data.x[point.pointIndex]);
      if (point) pick(ms, point.data.xperiod ? ms + DAY - 1 : ms);
    });
  }

  async function show(root) {
    const turn = (root.turn = (root.turn ?? 0) + 1), plot = root.querySelector(".plot");
    const [start, end] = (span === undefined ? spanOf(root.dataset.from, root.dataset.to) : span) ?? [];
    const read = async (source) => (await fetch(start === undefined ? source : `${source}&start=${start}&end=${end}`)).json();
    const all = await Promise.all(root.dataset.source.split(" ").map(read)).catch(() => null);
    if (turn !== root.turn) return;
    root.querySelector("output").textContent = all ? "" : root.dataset.failed;
    if (!all) return;
    const isNew = !plot.layout;
    await Plotly.react(plot, ...figureOf(all, root), { displayModeBar: false, responsive: true, doubleClick: false, showTips: false, showAxisDragHandles: false });
    if (isNew) listen(root, plot);
    root.now = all[0].now;
    root.dataset.span = plot.layout.xaxis.range.map((each) => stamp(parse(each))).join(" ");
  }

  function showAll() {
    document.querySelectorAll(".chart").forEach(show);
  }

  // Another datum or language, or another point to overlay, keeps the zoom.
  function keepZoom(query) {
    for (const [key, value] of new URLSearchParams(location.search)) if (["from", "to"].includes(key)) query.set(key, value);
    return query;
  }
  document.addEventListener("click", ({ target }) => {
    if (target.matches("a[href^='?'], a[href*='/compare?']")) target.search = keepZoom(new URLSearchParams(target.search));
  });
  document.addEventListener("formdata", ({ target, formData }) => target.matches("#overlaid") && keepZoom(formData));

  showAll();
  document.addEventListener("renewed", () => document.hidden || amending() || showAll());
  document.addEventListener("toggle", ({ target }) => target.id === "amend" && showAll(), true);
})();
