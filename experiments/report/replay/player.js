/* The controls, and what they select from the content. panel.py and content.py say what each list holds. */
/* global content, drawKey, drawMap, drawMessages, drawRouter, layOut, svg */

const LISTED = 8, MOST_ZOOM = 60;
const byId = id => document.getElementById(id);
const wholeMap = () => ({ zoom: 1, centre: content.size.map(side => side / 2) });
const count = new Intl.NumberFormat("en").format;
const decimals = new Intl.NumberFormat("en", { minimumFractionDigits: 1, maximumFractionDigits: 2 }).format;
const milliseconds = ms => `${decimals(ms)} ms`;

let prefix; // the chosen one
let story; // the messages about it, of all protocols, in the order of sending
let told = 0; // how many of those have been sent; several may share an instant
let now = content.axis[0][1];
let isStepping = false, playedAt = null, chosen = -1, camera = wholeMap();

function html(name, ...children) {
  const element = document.createElement(name);
  element.append(...children);
  return element;
}

/* How many entries of a sorted list lie at or before a time. */
function passed(list, time, timeOf = entry => entry[0]) {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timeOf(list[middle]) <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/* Reads the time axis in either direction: column 0 is the place on the slider, and column 1 the time. */
function convert(value, from) {
  const next = Math.max(1, Math.min(passed(content.axis, value, knot => knot[from]), content.axis.length - 1));
  const [a, b] = content.axis.slice(next - 1, next + 1), to = 1 - from;
  return a[to] + ((b[to] - a[to]) * (value - a[from])) / (b[from] - a[from] || 1);
}

const panels = content.panels.map(panel => {
  const section = byId("panel").content.firstElementChild.cloneNode(true), map = section.querySelector(".map");
  section.querySelector(".list").append(`${panel.name}: messages about the prefix`);
  map.setAttribute("aria-label", `Map of ${panel.name}`);
  map.style.aspectRatio = (content.size[0] + 0.1) / (content.size[1] + 0.25);
  map.append(svg("g", {}), svg("g", {}));
  byId("panels").append(section);
  return {
    ...panel, section, map,
    table: panel.states.map(([distance, anchor, hops, feasible, search, awaited]) =>
      ({ distance, anchor, hops, feasible, search, awaited })),
    trips: panel.messages.map(([sent, arrives, from, to, isRoutine]) => ({ sent, arrives, from, to, isRoutine })),
  };
});

function choosePrefix(index) {
  prefix = content.prefixes[index];
  panels.forEach((panel, at) => {
    panel.view = prefix.views[at];
    for (const trip of panel.trips) Object.assign(trip, { kind: "", rank: -1 });
    panel.story = panel.view.said.map(([trip, said]) =>
      Object.assign(panel.trips[trip], { kind: panel.texts[said][0], text: panel.texts[said][1] }));
  });
  story = panels.flatMap(panel => panel.story).sort((a, b) => a.sent - b.sent);
  story.forEach((trip, rank) => { trip.rank = rank; });
  told = passed(story, now, trip => trip.sent);
  redraw();
}

/* What holds for one protocol at the present instant. */
function momentOf(panel) {
  const { view } = panel, scene = Math.max(passed(panel.scenes, now, each => each.ms), 1) - 1;
  const states = view.before.map(state => panel.table[state]), changes = passed(view.changes, now);
  for (const [, router, state] of view.changes.slice(0, changes)) states[router] = panel.table[state];
  const sent = panel.trips.slice(0, passed(panel.messages, now)).filter(trip => trip.rank < told);
  const travelling = [];
  for (const trip of sent) {
    const progress = (now - trip.sent) / Math.max(trip.arrives - trip.sent, content.shortestTrip);
    const isLatest = isStepping && trip === story[told - 1];
    if (progress < 1) travelling.push({ ...trip, progress, isLatest });
  }
  const [, anchors] = view.anchors[Math.max(passed(view.anchors, now), 1) - 1];
  const loop = view.loops.filter(([start, end]) => start <= now && now < end)
    .flatMap(([, , routers]) => routers.map((router, at) => [router, routers[(at + 1) % routers.length]]));
  const active = states.filter(state => state.search).length;
  const isLost = (state, router) => state.distance === null && !(router in panel.scenes[scene].stopped);
  const lost = panel.hasRoutes ? states.filter(isLost).length : 0;
  const routine = sent.filter(trip => trip.isRoutine).length;
  const tally = [
    `${count(sent.length - routine)} of ${count(panel.total)} messages`,
    routine && `${count(routine)} routine`,
    active && `${count(active)} ACTIVE`,
    panel.lacksStates && "ACTIVE not recorded",
    lost && `${count(lost)} without a route`,
  ].filter(Boolean).join(", ");
  return {
    ...panel.scenes[scene], states, travelling, tally, anchors, bestOnly: view.bestOnly,
    loop, backdrop: [loop, scene].join(),
  };
}

function routerDetails(panel, moment) {
  const names = routers => routers.map(router => content.routers[router]).join(", ");
  const table = rows => html("table", ...rows.map(([head, cell]) => html("tr", html("th", head), html("td", cell))));
  const { distance, anchor, hops, feasible, search, awaited } = moment.states[chosen];
  const isPassive = !panel.lacksStates && feasible !== null;
  const entry = [
    ["State", moment.stopped[chosen] || (search ? `ACTIVE, in state ${search}` : isPassive && "PASSIVE")],
    ["Awaits", search && (names(awaited) || "nobody")],
    ["Distance", panel.hasRoutes ? `${distance === null ? "no route" : distance}` : "not recorded"],
    ["Feasible distance", feasible !== null && `${feasible}`],
    ["Anchor", anchor],
    ["Next hops", names(hops)],
  ];
  const reports = content.links.flatMap(([a, b], index) => {
    if (a !== chosen && b !== chosen) return [];
    const neighbour = a + b - chosen, earlier = panel.table[panel.view.before[neighbour]].distance;
    const heard = panel.story.filter(trip =>
      trip.from === neighbour && trip.to === chosen && trip.rank < told && trip.arrives <= now).pop();
    const before = panel.hasRoutes ? `; before it, its distance was ${earlier === null ? "∞" : earlier}` : "";
    const report = heard ? `${heard.text} (at ${milliseconds(heard.arrives)})` : `nothing in this step${before}`;
    return [[content.routers[neighbour], moment.down.includes(index) ? "the link is down" : report]];
  });
  return [html("h2", `${panel.name}: router ${content.routers[chosen]}`), table(entry.filter(([, value]) => value)),
    html("h2", "Last heard from each neighbour"), table(reports)];
}

function listMessages(panel) {
  const sent = passed(panel.story, told - 1, trip => trip.rank);
  const first = Math.max(0, Math.min(sent - LISTED + 3, panel.story.length - LISTED));
  return panel.story.slice(first, first + LISTED).map((trip, at) => {
    const ends = `${content.routers[trip.from]} → ${content.routers[trip.to]}`;
    const item = html("li", `${milliseconds(trip.sent)}   ${ends}   ${trip.text}${trip.isRoutine ? " (routine)" : ""}`);
    item.title = trip.text;
    item.className = first + at >= sent ? "later" : first + at === sent - 1 ? "latest" : "";
    item.onclick = () => goToMessage(trip.rank + 1);
    return item;
  });
}

const clock = () => (now < 0 ? "before the event" : milliseconds(now));

/* Most frames change only a few routers, and drawing 154 anew would not keep up. */
function updateMap(panel, moment) {
  const earlier = panel.drawn;
  panel.drawn = moment;
  if (!earlier || earlier.backdrop !== moment.backdrop) {
    const { map, routers } = drawMap(panel, moment, panel.layout, chosen);
    panel.map.firstChild.replaceWith(map);
    panel.routers = routers;
    return;
  }
  moment.states.forEach((state, router) => {
    if (state === earlier.states[router]) return;
    const parts = drawRouter(panel, moment, panel.layout, chosen, router);
    parts.forEach((part, at) => panel.routers[router][at].replaceWith(part));
    panel.routers[router] = parts;
  });
}

function draw() {
  byId("clock").textContent = clock();
  byId("slider").value = convert(now, 1);
  for (const panel of panels) {
    const moment = momentOf(panel);
    updateMap(panel, moment);
    panel.map.lastChild.replaceWith(drawMessages(panel, moment, panel.layout));
    panel.section.querySelector(".router").replaceChildren(...(chosen < 0 ? [] : routerDetails(panel, moment)));
    panel.section.querySelector(".messages").replaceChildren(...listMessages(panel));
  }
}

/* After a change of anything but the time. */
function redraw() {
  const [key, height] = drawKey(byId("key").clientWidth, prefix.views);
  byId("key").replaceChildren(key);
  byId("key").style.height = `${height}px`;
  document.body.classList.toggle("zoomed", camera.zoom > 1);
  for (const panel of panels) {
    panel.layout = layOut(panel.map.clientWidth, panel.map.clientHeight, camera);
    panel.drawn = null;
  }
  draw();
}

function goToPlace(place) {
  now = convert(Math.min(place, 1), 0);
  told = passed(story, now, trip => trip.sent);
  isStepping = false;
}

/* To where this many messages have been sent. Beyond the last lies the end of the step. */
function goToMessage(number) {
  play(false);
  if (number < 1 || number > story.length) goToPlace(number < 1 ? 0 : 1);
  else [now, told, isStepping] = [story[number - 1].sent, number, true];
  draw();
}

function play(isOn) {
  if (isOn && convert(now, 1) > 0.9999) goToPlace(0);
  playedAt = isOn ? performance.now() : null;
  byId("play").textContent = isOn ? "Pause" : "Play";
  cancelAnimationFrame(play.request);
  if (isOn) play.request = requestAnimationFrame(advance);
}

function advance() {
  const seconds = Math.min(performance.now() - playedAt, 200) / 1000;
  const place = convert(now, 1) + (seconds * byId("speed").value) / content.seconds;
  goToPlace(place);
  draw();
  play(place < 0.9999);
}

/* `fixed` is a point that stays where it is. Without one, the map closes in on the chosen router or the event. */
function zoom(factor, fixed) {
  const { eventLinks, eventRouters } = momentOf(panels[0]);
  const [a, b = a] = (chosen < 0 ? eventLinks[0] || eventRouters : [chosen]).map(router => content.points[router]);
  const point = fixed || (a ? a.map((at, axis) => (at + b[axis]) / 2) : camera.centre);
  const wanted = Math.min(camera.zoom * factor, MOST_ZOOM), pull = (fixed ? 1 : 0.5) * camera.zoom / wanted;
  const centre = camera.centre.map((at, axis) => point[axis] + (at - point[axis]) * pull);
  camera = wanted > 1 ? { zoom: wanted, centre } : wholeMap();
  redraw();
}

function chooseRouter(router) {
  chosen = router;
  byId("router").value = router;
  redraw();
}

function listenTo({ map }, index) {
  const pointOf = event => {
    const { middle, scale } = panels[index].layout, box = map.getBoundingClientRect();
    const pixel = [event.clientX - box.x, event.clientY - box.y];
    return pixel.map((at, axis) => camera.centre[axis] + (at - middle[axis]) / scale);
  };
  let press = null;
  map.onpointerdown = event => { press = { point: pointOf(event), x: event.clientX, y: event.clientY }; };
  map.onpointerleave = () => { press = null; };
  map.onpointermove = event => {
    if (!press || (!press.isDrag && Math.hypot(event.clientX - press.x, event.clientY - press.y) < 5)) return;
    press.isDrag = true;
    if (camera.zoom === 1) return;
    const point = pointOf(event);
    camera.centre = camera.centre.map((at, axis) => at + press.point[axis] - point[axis]);
    redraw();
  };
  map.onpointerup = event => {
    const [x, y] = pointOf(event), gaps = content.points.map(point => Math.hypot(point[0] - x, point[1] - y));
    const nearest = Math.min(...gaps);
    if (press && !press.isDrag) chooseRouter(nearest * panels[index].layout.scale < 26 ? gaps.indexOf(nearest) : -1);
    press = null;
  };
  map.addEventListener("wheel", event => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, pointOf(event));
  }, { passive: false });
}

/* The present frame as one picture: a title, the maps, and the key. */
function picture(width, height) {
  const [key, keyHeight] = drawKey(width - 24, prefix.views), top = 40;
  const columns = panels.length > 3 ? Math.ceil(panels.length / 2) : panels.length;
  const size = { width: width / columns, height: (height - top - keyHeight - 4) / Math.ceil(panels.length / columns) };
  const maps = panels.map((panel, at) => {
    const moment = momentOf(panel), layout = layOut(size.width, size.height, camera);
    return svg("svg", { x: (at % columns) * size.width, y: top + Math.floor(at / columns) * size.height, ...size },
      drawMap(panel, moment, layout, chosen).map, drawMessages(panel, moment, layout),
      svg("rect", { ...size, fill: "none", stroke: "#ccc" }));
  });
  const title = { y: 27, "font-size": 19, "font-family": "system-ui, sans-serif" };
  return svg("svg", { width, height, viewBox: `0 0 ${width} ${height}` },
    svg("rect", { width, height, fill: "#fff" }),
    svg("text", { x: 8, ...title }, `${content.title.slice(0, width / 20)}  ·  ${prefix.name.slice(0, width / 36)}`),
    svg("text", { x: width - 8, "text-anchor": "end", ...title }, clock()),
    ...maps, svg("g", { transform: `translate(12 ${height - keyHeight})` }, key));
}

function save(format) {
  const [width, height] = [1120, 630], source = new XMLSerializer().serializeToString(picture(width, height));
  const address = `data:image/svg+xml;charset=utf-8,${encodeURIComponent(source)}`;
  const name = `replay-${Math.max(now, 0).toFixed(1)}ms.${format}`;
  const download = href => Object.assign(html("a"), { href, download: name }).click();
  if (format === "svg") return download(address);
  const image = Object.assign(new Image(), { src: address });
  image.onload = () => {
    const canvas = Object.assign(html("canvas"), { width: 2 * width, height: 2 * height });
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    download(canvas.toDataURL("image/png"));
  };
}

/* For film.py, which takes a screenshot: frames from start to end, in a grid, in place of the page. */
function showFilm([frames, columns, width, height]) {
  const pictures = Array.from({ length: frames }, (_, at) => {
    goToPlace(at / (frames - 1));
    const transform = `translate(${(at % columns) * width} ${Math.floor(at / columns) * height})`;
    return svg("g", { transform }, picture(width, height));
  });
  window.onresize = null;
  const style = "position: fixed; inset: 0; width: 100vw; height: 100vh";
  document.body.replaceChildren(svg("svg", { style }, ...pictures));
}

const actions = {
  play: [" ", () => play(playedAt === null)],
  forward: ["ArrowRight", () => goToMessage(told + 1)],
  back: ["ArrowLeft", () => goToMessage(isStepping ? told - 1 : told)],
  start: ["Home", () => goToMessage(0)],
  end: ["End", () => goToMessage(Infinity)],
  "zoom-in": ["+", () => zoom(1.6)],
  "zoom-out": ["-", () => zoom(1 / 1.6)],
  fit: ["0", () => zoom(0)],
  "save-svg": [null, () => save("svg")],
  "save-png": [null, () => save("png")],
};
for (const button of document.querySelectorAll("button")) button.onclick = actions[button.id][1];
document.onkeydown = event => {
  const action = Object.values(actions).find(([key]) => key === event.key), focus = event.target.tagName;
  const isForFocus = focus === "SELECT" || (focus === "BUTTON" && event.key === " ");
  if (!action || isForFocus || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action[1]();
};
byId("slider").oninput = event => {
  goToPlace(Number(event.target.value));
  draw();
};
byId("prefix").onchange = event => choosePrefix(event.target.selectedIndex);
byId("router").onchange = event => chooseRouter(Number(event.target.value));
window.onresize = redraw;
panels.forEach(listenTo);

byId("setting").textContent = content.setting;
byId("notes").append(...content.notes.map(note => Object.assign(html("p", note), { className: "note" })));
byId("prefix").append(...content.prefixes.map(each => new Option(each.label)));
byId("router").append(...content.routers.map((name, router) => new Option(name, router)));
choosePrefix(0);
if (location.hash.startsWith("#film=")) showFilm(location.hash.slice("#film=".length).split(",").map(Number));
