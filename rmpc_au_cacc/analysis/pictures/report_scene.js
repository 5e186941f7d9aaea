// The vehicles from above, and the clock that the whole page goes by. animation.py draws the same view.
const SHOWS = data.shows, COLOURS = data.colours, LINE = 22, STRIP = 74, CAR_PITCH = 88;

function unpack(text, Kind) {
  const letters = atob(text), bytes = new Uint8Array(letters.length);
  for (let at = 0; at < letters.length; at++) bytes[at] = letters.charCodeAt(at);
  return new Kind(bytes.buffer);
}

const lanes = data.lanes.map(lane => ({
  ...lane, driven: unpack(lane.driven, Float32Array),
  cars: lane.cars.map(({name, columns, shows}) => ({
    name, shows: unpack(shows, Uint16Array),
    ...Object.fromEntries(Object.entries(columns).map(([key, text]) => [key, unpack(text, Float32Array)])),
  })),
}));
const whole = [Math.min(...lanes[0].cars.map(car => car.time[0])), Math.max(...lanes[0].cars.map(car => car.time.at(-1)))];

// The last row at or before a time, or the first.
function rowAt(times, time) {
  let low = 0, high = times.length;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle; else high = middle;
  }
  return low;
}

function stateOf(car, time, driven) {
  const row = rowAt(car.time, time), next = Math.min(row + 1, car.time.length - 1), shows = car.shows[row];
  const jumps = next === row || (shows ^ car.shows[next]) & (SHOWS.SEES_ANOTHER | SHOWS.ABSENT);
  const share = jumps ? 0 : Math.max((time - car.time[row]) / (car.time[next] - car.time[row]), 0);
  const at = values => values ? values[row] + (share * (values[next] - values[row]) || 0) : NaN;
  return {shows, speed: at(car.speed), gap: at(car.gap), safeGap: at(car.safe_gap), spacing: at(car.spacing ?? car.gap), driven: at(driven)};
}

const canvas = document.getElementById("scene"), pen = canvas.getContext("2d");

let written = [];

// A text is centred on x, or moved to be whole within the picture. One that would touch an earlier one is left out.
function write(text, x, y, colour = "text", room = canvas.clientWidth) {
  text = text.slice(0, 200);
  while (text.length > 2 && pen.measureText(text).width > room) text = text.slice(0, -2) + "…";
  const width = pen.measureText(text).width, left = Math.max(Math.min(x - width / 2, canvas.clientWidth - width - 2), 2);
  if (!text || written.some(other => Math.abs(other.y - y) < 12 && left < other.right + 8 && other.left < left + width + 8)) return;
  written.push({text, left, right: left + width, y});
  pen.fillStyle = COLOURS[colour];
  pen.fillText(text, left, y);
}

function drawStrip(lane, states, {top, right, width, scale, travelled, first, last}) {
  const middle = top + STRIP / 2 - 2, length = lane.length * scale, marks = 4 * length;
  const half = Math.min(Math.max(length * .2, 4), 14), above = middle - half - 10, below = middle + half + 10;
  const metres = value => `${value.toFixed(lane.length > 2 ? 1 : 2)} m`, within = x => x >= 0 && x < width;
  const box = (start, end, halfWidth, colour, y = middle) => {
    pen.fillStyle = COLOURS[colour];
    if (start < end) pen.fillRect(start, y - halfWidth, end - start, 2 * halfWidth);
  };
  box(0, width, STRIP / 2 - 2, "road");
  for (let x = (right - travelled * scale) % marks - marks; x < width; x += marks) {
    for (const y of [top + 3, top + STRIP - 7]) box(x, x + marks / 3, 1, "marks", y);
  }
  const markers = {behind: [], ahead: []}, names = [], gaps = [];
  let front = right - length;
  states.forEach(({gap, safeGap, spacing, shows}, number) => {
    if (number) front -= length + (Number.isFinite(spacing) ? spacing * scale : 3 * length);
    if (shows & SHOWS.ABSENT) return;
    const name = lane.cars[number].name.slice(0, 12), centre = front - length / 2, y = shows & SHOWS.ASIDE ? top + 4 : middle;
    if (last && centre < 0) markers.behind.push(name + (Number.isFinite(gap) ? `, ${metres(gap)}` : ""));
    if (first && centre >= width) markers.ahead.push(name);
    if (Number.isFinite(gap)) {
      box(front, front + Math.min(safeGap, gap) * scale, half, "safe_gap");
      if (shows & SHOWS.AGREED) box(front, front + gap * scale, 1, shows & SHOWS.RADIO_OUT ? "radio_out" : "agreed");
      if (shows & SHOWS.SEES_ANOTHER) box(front + gap * scale, front + gap * scale + length, half, "plain");
      const where = front + Math.min(gap * scale, 160) / 2;
      if (first && !number) markers.ahead.push(metres(gap));
      else if (within(where)) gaps.push([metres(gap), where, below]);
    }
    box(front - length, front, y === middle ? half : 4, data.bodies.find(flag => shows & SHOWS[flag])?.toLowerCase() ?? "plain", y);
    if (y === middle) box(front - length * .36, front - length * .26, half - 2, "marks");
    if (shows & SHOWS.BRAKES && y === middle) box(front - length - 1, front - length + 4, half + 2, "brakes");
    if (within(centre)) names.push([name, centre, y === middle ? above : top + 15, shows & SHOWS.RADIO_OUT ? "radio_out" : "text"]);
  });
  const more = list => list[0] + (list.length > 1 ? ` and ${list.length - 1} more` : "");
  if (markers.behind.length) write(`◀ ${more(markers.behind)}`, 0, below);
  if (markers.ahead.length) write(`${more(markers.ahead)} ▶`, width, below);
  for (const label of [...names, ...gaps]) write(...label);
}

// Every lane has one scale. The first car is fixed at the right, and a long road is continued in a strip below.
function drawScene(time) {
  const width = canvas.clientWidth, ratio = window.devicePixelRatio;
  if (!width) return;
  const strips = Math.ceil(Math.max(...lanes.map(lane => lane.cars.length)) / Math.max(Math.floor(width / CAR_PITCH), 1));
  const scale = strips * width / Math.max(...lanes.map(lane => Math.max(lane.span, 8 * lane.length)));
  const laneHeight = LINE + strips * STRIP, height = lanes.length * laneHeight;
  if (canvas.width !== Math.round(width * ratio) || canvas.height !== Math.round(height * ratio)) {
    Object.assign(canvas, {width: Math.round(width * ratio), height: Math.round(height * ratio)});
    canvas.style.height = `${height}px`;
  }
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width, height);
  written = [];
  Object.assign(pen, {font: "12px system-ui, sans-serif", textBaseline: "middle"});
  lanes.forEach((lane, number) => {
    const top = number * laneHeight, states = lane.cars.map(car => stateOf(car, time, car === lane.cars.at(-1) ? lane.driven : null));
    const travelled = states.slice(1).reduce((sum, {spacing}) => sum + (spacing || 0) + lane.length, states.at(-1).driven);
    const silent = states.some(({shows}) => shows & SHOWS.RADIO_OUT), line = top + LINE / 2 + 2;
    if (Number.isFinite(states[0].speed)) write(`${states[0].speed.toFixed(1)} m/s`, width, line);
    if (silent) write("no radio", width - 100, line, "radio_out");
    write(lane.title, 0, line, "text", width - (silent ? 140 : 70));
    for (let strip = 0; strip < strips; strip++) {
      drawStrip(lane, states, {top: top + LINE + strip * STRIP, right: width * (strip + 1), width, scale, travelled, first: !strip, last: strip === strips - 1});
    }
  });
}

const [play, slider, clock, pace] = ["play", "slider", "clock", "pace"].map(id => document.getElementById(id));
const watchers = [drawScene];
let now = whole[0], frame = 0;
Object.assign(slider, {min: whole[0], max: whole[1]});

function goTo(time) {
  slider.value = now = Math.min(Math.max(time, whole[0]), whole[1]);
  const tenths = Math.round(Math.max(now, 0) * 10);
  clock.textContent = `${Math.floor(tenths / 600)}:${(tenths % 600 / 10).toFixed(1).padStart(4, "0")}`;
  for (const watcher of watchers) watcher(now);
}

function setPlaying(playing) {
  let last = null;
  const tick = at => {
    goTo(now + Math.min((at - (last ?? at)) / 1000, .25) * pace.value);
    last = at;
    if (now < whole[1]) frame = requestAnimationFrame(tick); else setPlaying(false);
  };
  cancelAnimationFrame(frame);
  if (playing && now >= whole[1]) goTo(whole[0]);
  frame = playing ? requestAnimationFrame(tick) : 0;
  play.textContent = playing ? "Pause" : "Play";
}

play.onclick = () => setPlaying(!frame);
slider.oninput = () => goTo(Number(slider.value));
window.addEventListener("resize", () => goTo(now));
goTo(now);
setPlaying(!matchMedia("(prefers-reduced-motion: reduce)").matches);
