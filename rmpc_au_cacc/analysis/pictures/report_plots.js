// The plots of each lane. They zoom together, and a line on each follows the page's clock.
const EGO = "#1f6fb2", FRONT = "#d9822b", LIMIT = "#b3261e", held = {shape: "hv"};
const plots = [...document.querySelectorAll(".drive")];
const byFinger = matchMedia("(pointer: coarse)").matches, dragmode = byFinger ? false : "zoom";  // a finger must scroll
const config = {doubleClick: false, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "toImage"]], displayModeBar: byFinger ? false : "hover"};

// The rows to draw: in each bucket the least, the greatest and one that is unknown, so that no spike is lost.
function thinned(values, first, last, buckets = 1500) {
  const size = Math.ceil((last - first) / buckets), rows = [];
  for (let start = first; start < last; start += size) {
    let low = start, high = start, unknown = start;
    for (let row = start; row < Math.min(start + size, last); row++) {
      if (Number.isNaN(values[row])) { unknown = row; continue; }
      if (!(values[row] >= values[low])) low = row;
      if (!(values[row] <= values[high])) high = row;
    }
    rows.push(...[...new Set([low, high, unknown])].sort((a, b) => a - b));
  }
  return rows;
}

const rowsWithin = (time, range) => [rowAt(time, range[0]), Math.min(rowAt(time, range[1]) + 2, time.length)];
const trace = (x, y, rows, style) => ({x: rows.map(row => x[row]), y: rows.map(row => y[row]), mode: "lines", ...style});
const asText = name => name.slice(0, 40).replace(/[&<>%]/g, sign => `&#${sign.charCodeAt(0)};`);  // Plotly reads tags
const limitLines = data.limits.map(y => ({
  type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: {color: LIMIT, dash: "dash", width: 1.5},
  name: "limit of the gap", showlegend: y === data.limits[0],
}));

// Each panel is [its key, its title, its height, more of its layout]. Those without a trace are left out.
function stack(plot, panels, traces, range, more) {
  panels = panels.filter(([key]) => traces.some(({panel}) => panel === key));
  const axes = Object.fromEntries(panels.map(([key], at) => [key, at ? at + 1 : ""]));
  const total = panels.reduce((sum, [, , height]) => sum + height + 16, 0), narrow = plot.clientWidth < 700;
  const entries = traces.filter(({showlegend}) => showlegend !== false).length + 1;
  const below = narrow ? 20 * Math.ceil(entries / Math.max(Math.floor(plot.clientWidth / 200), 1)) + 15 : 0;
  const legend = narrow ? {orientation: "h", x: -60 / (plot.clientWidth - 80), y: -48 / total, yanchor: "top", maxheight: below + 10} : {x: 1.01, y: 1};
  const layout = {
    height: total + 75 + below, width: plot.clientWidth, margin: {l: 70, r: 10, t: 30, b: 45 + below}, shapes: limitLines, dragmode,
    showlegend: true, legend: {...legend, traceorder: "normal", tracegroupgap: 0},
    xaxis: {title: {text: "time, s"}, anchor: `y${panels.length > 1 ? panels.length : ""}`, hoverformat: ".1f", exponentformat: "none", zeroline: false, range: [...range]},
    yaxis9: {overlaying: "y", range: [0, 1], visible: false, fixedrange: true}, ...more,
  };
  let top = 1;
  for (const [key, text, height, own] of panels) {
    layout[`yaxis${axes[key]}`] = {title: {text}, domain: [Math.max(top - height / total, 0), top], fixedrange: true, zeroline: false, hoverformat: ".2f", ...own};
    top -= (height + 16) / total;
  }
  return Plotly.react(plot, traces.map(({panel, ...rest}) => ({yaxis: `y${axes[panel] ?? 9}`, ...rest})), layout, config);
}

// Lanes that are side by side share the range of a panel.
function shared(key) {
  if (lanes.length < 2) return {};
  let low = 0, high = 0;
  for (const lane of lanes) for (const car of lane.cars) for (const value of car[key] ?? []) {
    if (value < low) low = value; else if (value > high) high = value;
  }
  return {range: [low * 1.05, high * 1.05]};
}
const ranges = Object.fromEntries(["gap", "speed", "ego_accel"].map(key => [key, shared(key)]));

// The start and the end of each run of a flag, with a break after it. Markers at those keep one step visible in any drive.
function spans({time, shows}, flag, first, last) {
  const ends = [], near = (time[last - 1] - time[first]) / 1000;
  for (let row = first; row < last; row++) {
    if (!(shows[row] & flag)) continue;
    if (time[row] - ends.at(-2) <= near) ends[ends.length - 2] = time[row + 1] ?? time[row];
    else ends.push(time[row], time[row + 1] ?? time[row], null);
  }
  return ends;
}

function drawPlatoon(plot, {cars}, range) {
  const listed = new Set(), thick = Math.min(100 / cars.length, 12), buckets = Math.max(3000 / cars.length, 150);
  const traces = cars.flatMap((car, index) => {
    const [first, last] = rowsWithin(car.time, range), name = asText(car.name);
    const line = {color: `hsl(${280 - 255 * index / (cars.length - 1)}, 65%, 40%)`, width: 1.5};
    const own = ["gap", "speed", "ego_accel", "limit"].filter(key => car[key]).map(key => trace(
      car.time, car[key], thinned(car[key], first, last, buckets),
      {panel: key, name, legendgroup: name, showlegend: key === "speed", line: key === "limit" ? {...line, ...held} : line}));
    const bars = [[SHOWS.AGREED, "agreed with the one ahead", "#8fc7a0", thick], [SHOWS.EXPOSED, "no guarantee", LIMIT, thick / 3]];
    return own.concat(bars.flatMap(([flag, text, color, width]) => {
      const x = spans(car, flag, first, last), marker = {symbol: "line-ns", size: width * .7, line: {color, width: 1}};
      if (!x.length) return [];
      const showlegend = !listed.has(text) && Boolean(listed.add(text));
      return [{x, y: x.map(() => index), panel: "agreed", mode: "lines+markers", name: text, legendgroup: text, legendrank: 1001, showlegend, line: {color, width}, marker, hoverinfo: "skip"}];
    }));
  });
  const named = cars.map((_, at) => at).filter(at => at % Math.ceil(cars.length / 8) === 0);
  return stack(plot, [
    ["gap", "gap, m", 190, ranges.gap], ["speed", "speed, m/s", 140, ranges.speed], ["ego_accel", "accel., m/s²", 140, ranges.ego_accel],
    ["limit", "promised, m/s²", 120],
    ["agreed", "", 120, {tickvals: named, ticktext: named.map(at => asText(cars[at].name.slice(0, 9))), range: [cars.length - .5, -.5]}],
  ], traces, range);
}

const OF_A_PAIR = [
  ["exposed", "shade", "no guarantee", {line: {...held, width: 1, color: "rgba(0,0,0,.2)"}, fill: "tozeroy", fillcolor: "rgba(0,0,0,.1)", hoverinfo: "skip"}],
  ["gap", "gap", "gap", {line: {color: EGO}}],
  ["least_gap", "gap", "smallest gap in the step", {line: {color: EGO, width: 1, dash: "dot"}}],
  ["front_speed", "speed", "front speed", {line: {color: FRONT}}],
  ["speed", "speed", "ego speed", {line: {color: EGO}}],
  ["command", "ego", "command", {line: {...held, color: "#333", width: 1}}],
  ["ego_accel", "ego", "ego acceleration", {line: {color: EGO}}],
  ["bound_lower", "front", "granted braking", {line: {...held, width: 0, color: FRONT}, showlegend: false}],
  ["bound_upper", "front", "granted", {line: {...held, width: 0, color: FRONT}, fill: "tonexty", fillcolor: "rgba(217,130,43,.18)"}],
  ["front_accel", "front", "front acceleration", {line: {color: FRONT}}],
  ["mode", "mode", "mode", {line: {...held, color: "#333"}}],
  ["v2v_age", "age", "V2V age", {line: {color: "#333", width: 1}}],
];

function drawPair(plot, {cars: [, ego]}, range) {
  const [first, last] = rowsWithin(ego.time, range), used = [...new Set(ego.mode ?? [])].filter(Number.isFinite).sort((a, b) => a - b);
  const columns = {...ego, exposed: ego.shows.map(shows => shows & SHOWS.EXPOSED ? 1 : 0), mode: ego.mode?.map(mode => Number.isNaN(mode) ? mode : used.indexOf(mode))};
  const traces = OF_A_PAIR.filter(([key]) => columns[key]).map(
    ([key, panel, name, style]) => trace(ego.time, columns[key], thinned(columns[key], first, last), {panel, name, ...style}));
  if (plot === plots[0]) drawState(ego, first, last);
  return stack(plot, [
    ["gap", "gap, m", 180, ranges.gap], ["speed", "speed, m/s", 130, ranges.speed], ["ego", "ego, m/s²", 130], ["front", "front, m/s²", 130],
    ["mode", "", 90, {tickvals: used.map((_, at) => at), ticktext: used.map(mode => data.modes[mode]), range: [-.5, used.length - .5]}],
    ["age", "V2V age, s", 75, {rangemode: "tozero"}],
  ], traces, range, {hovermode: "x unified", hoversubplots: "axis", hoverlabel: {namelength: -1}});
}

function drawState({gap = [], speed = [], front_speed = []}, first, last) {
  const difference = front_speed.map((front, row) => front - speed[row]);
  const rows = [...new Set([gap, difference].flatMap(values => thinned(values, first, last)))].sort((a, b) => a - b);
  const slices = data.slices.map(({x, y, bound}) => ({
    x, y, mode: "lines", fill: "toself", fillcolor: "rgba(30,122,60,.12)", name: `set at a bound of ${bound} m/s²`, hoverinfo: "name",
    line: {color: "#1e7a3c", width: 1, dash: bound === data.slices[0].bound ? "solid" : "dash"},
  }));
  Plotly.react("state", [...slices, trace(gap, difference, rows, {name: "state", line: {color: EGO, width: 1.5}})], {
    width: document.getElementById("state").clientWidth, dragmode, margin: {l: 70, r: 10, t: 30, b: 45}, legend: {orientation: "h", y: 1, yanchor: "bottom"},
    xaxis: {title: {text: "gap, m"}, rangemode: "tozero"}, yaxis: {title: {text: "front speed less ego speed, m/s"}},
  }, {...config, doubleClick: "autosize"});
}

let shown = whole;
function draw(range) {
  shown = range;
  return Promise.all(plots.map((plot, at) => (data.platoon ? drawPlatoon : drawPair)(plot, lanes[at], range))).then(() => goTo(now));
}

// About the page's time, if that is shown.
function zoom(factor) {
  const span = Math.max((shown[1] - shown[0]) * factor, 1), middle = now >= shown[0] && now <= shown[1] ? now : (shown[0] + shown[1]) / 2;
  const start = Math.max(Math.min(middle - span / 2, whole[1] - span), whole[0]);
  draw(span >= whole[1] - whole[0] ? whole : [start, start + span]);
}

// Where a plot's time axis is on the page, and the times at its ends.
function axisOf(plot) {
  const {left, width} = plot.querySelector(".nsewdrag").getBoundingClientRect(), [start, end] = plot.layout.xaxis.range;
  return {left, width, start, span: end - start};
}

function moveCursors(time) {
  for (const plot of plots) {
    const {left, width, start, span} = axisOf(plot), share = (time - start) / span, cursor = plot.nextElementSibling;
    cursor.hidden = !(share >= 0 && share <= 1);
    Object.assign(cursor.style, {top: `${plot.layout.margin.t}px`, bottom: `${plot.layout.margin.b}px`});
    cursor.style.left = `${left - plot.getBoundingClientRect().left + share * width - 1}px`;
  }
}

draw(whole).then(() => {
  for (const plot of plots) {
    plot.on("plotly_relayout", change => "xaxis.range[0]" in change || "xaxis.range" in change ? draw([...plot.layout.xaxis.range]) : goTo(now));
    plot.addEventListener("click", ({clientX, target}) => {
      const {left, width, start, span} = axisOf(plot), share = (clientX - left) / width;
      if (share >= 0 && share <= 1 && !target.closest(".modebar, .legend")) goTo(start + share * span);
    });
    plot.on("plotly_doubleclick", () => draw(whole));
  }
  watchers.push(moveCursors);
  goTo(now);
  document.body.dataset.drawn = "yes";
});
for (const link of document.querySelectorAll("a[data-from]")) {
  link.onclick = () => {
    setPlaying(false);
    goTo(Number(link.dataset.from));
    draw([Number(link.dataset.from) - 5, Number(link.dataset.to) + 5]);
  };
}
for (const [id, factor] of [["zoom-in", .5], ["zoom-out", 2], ["zoom-all", Infinity]]) document.getElementById(id).onclick = () => zoom(factor);
window.addEventListener("keydown", ({key, ctrlKey, metaKey}) => {
  const factor = {"+": .5, "=": .5, "-": 2, "0": Infinity, "Escape": Infinity}[key];
  if (factor && !ctrlKey && !metaKey) zoom(factor);
});

// The plots take the page's width, which is also another on paper.
function fit() {
  if (plots[0].layout?.width !== plots[0].clientWidth) draw(shown);
}
window.addEventListener("resize", fit);
window.addEventListener("beforeprint", () => {
  setPlaying(false);
  document.body.classList.add("paper");
  fit();
  goTo(now);
});
window.addEventListener("afterprint", () => {
  document.body.classList.remove("paper");
  fit();
});
