// Draws the state that the server describes. Names come from the network, so they only ever
// become text nodes.
"use strict";

const REFRESH = 250; // ms
const PLOT = { left: 44, right: 704, top: 10, bottom: 190 };
const COLOURS = 4;

const byId = (id) => document.getElementById(id);
const percent = (share) => (share == null ? "–" : `${Math.round(100 * share)} %`);
const milliseconds = (seconds) => (seconds == null ? "–" : `${Math.round(1000 * seconds)} ms`);
const colour = (talker) => `talker-${talker % COLOURS}`;
const present = ({ levels, latest }) => [...levels.keys()].filter((k) => latest.present?.[k] ?? true);
const health = (electrode) => (electrode.fault ? "bad" : "good");

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const html = (tag, attributes, ...children) =>
  filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS(byId("head").namespaceURI, tag), attributes, children);

function showBanner(text, isBad) {
  byId("banner").textContent = text;
  byId("banner").className = isBad ? "bad" : "";
}

function drawHeader(state) {
  const stalled = state.streams.find((stream) => stream.stalled);
  const described = state.streams.map(
    ({ name, lost }) => name + (lost ? ` (${lost.toFixed(1)} s lost)` : ""),
  );
  byId("streams").textContent = `${state.time.toFixed(0)} s · ${described.join(" · ")}`;
  if (stalled) showBanner(`no data from ${stalled.name}`, true);
  else if (state.bypass) showBanner("bypass", true);
  else if (state.latest.own_voice) showBanner("the wearer speaks", false);
  else showBanner(state.windows.length ? "tracking" : "recording", false);
}

function drawTiles(state) {
  const tiles = [
    ["Listening, by EEG", percent(state.latest.listening)],
    ["Usable data", percent(state.latest.quality)],
    ["Audio delay", milliseconds(state.audio_delay)],
    ["Further delay", milliseconds(state.latest.delay)],
    ["Attenuation", state.bypass ? "off" : `${state.attenuation} dB`],
    ["Share in use", percent(state.latest.engaged)],
  ];
  byId("tiles").replaceChildren(
    ...tiles.map(([name, value]) =>
      html("div", { class: "tile" }, html("h2", {}, name), html("p", {}, value)),
    ),
  );
}

// `curves` has a `value(row, talker)` for each style, between the first tick and the last.
function drawCurves(id, state, ticks, label, curves) {
  const [low, high] = [ticks[0], ticks.at(-1)];
  const x = (ago) => PLOT.right - (ago / state.span) * (PLOT.right - PLOT.left);
  const y = (v) => PLOT.bottom - ((v - low) / (high - low)) * (PLOT.bottom - PLOT.top);
  const parts = ticks.flatMap((tick) => [
    svg("line", { class: "rule", x1: PLOT.left, x2: PLOT.right, y1: y(tick), y2: y(tick) }),
    svg("text", { class: "left", x: PLOT.left - 6, y: y(tick) }, label(tick)),
  ]);
  for (let ago = 0; ago <= state.span; ago += 10) {
    parts.push(svg("text", { x: x(ago), y: PLOT.bottom + 15 }, ago ? `−${ago} s` : "now"));
  }
  const rows = state.windows.filter((row) => state.time - row[0] <= state.span);
  for (const [style, value] of Object.entries(curves)) {
    for (const talker of present(state)) {
      const points = rows.map((row) => `${x(state.time - row[0])},${y(value(row, talker))}`);
      parts.push(svg("polyline", { class: `${style} ${colour(talker)}`, points: points.join(" ") }));
    }
  }
  byId(id).replaceChildren(...parts);
}

// A row of the windows holds the time, and for each talker the EEG's probability, then the gain,
// then the probability from all cues.
function drawTrack(state) {
  const talkers = state.levels.length;
  const decibels = (row, talker) => 20 * Math.log10(Math.max(row[1 + talkers + talker], 1e-4));
  const cuts = state.windows.flatMap((row) => state.levels.map((_, t) => -decibels(row, t)));
  const floor = -6 * Math.ceil(Math.max(6, state.attenuation, ...cuts) / 6 - 0.01);
  drawCurves("probability", state, [0, 0.5, 1], percent, {
    "curve eeg": (row, talker) => row[1 + talker],
    curve: (row, talker) => row[1 + 2 * talkers + talker],
  });
  const signed = (tick) => `${tick}`.replace("-", "−");
  drawCurves("gain", state, [floor, floor / 2, 0], signed, { curve: decibels });
}

function drawTalkers(state) {
  const { conversation, speaking } = state.latest;
  const rows = present(state).map((talker) => {
    const partners = present(state).filter(
      (other) => other !== talker && conversation && conversation[other] === conversation[talker],
    );
    const bar = html("div", {});
    bar.style.width = `${100 * state.levels[talker]}%`;
    return html(
      "div",
      { class: `talker ${colour(talker)}` },
      html("b", {}, `talker ${talker}`),
      html("div", { class: "meter" }, bar),
      html("span", {}, speaking?.[talker] ? "speaking" : ""),
      html("span", {}, partners.length ? `talks with ${partners.join(", ")}` : ""),
    );
  });
  byId("talkers").replaceChildren(...rows);
}

function describe({ name, fault, level }) {
  if (fault || level == null) return `${name}: ${fault ?? "no level yet"}`;
  return `${name}: ${amplitude(level)}`;
}

// Magnetic fields are a million times smaller than any voltage on the scalp.
const amplitude = (level) =>
  level < 1e-9 ? `${(1e15 * level).toFixed(0)} fT` : `${(1e6 * level).toFixed(1)} µV`;

function drawHead({ electrodes }) {
  const placed = electrodes.filter((electrode) => electrode.place);
  const radius = placed.length > 80 ? 5 : 7.4;
  const parts = [
    svg("circle", { class: "outline", r: 100 }),
    svg("path", { class: "outline", d: "M-12,-99.3L0,-115L12,-99.3" }),
    svg("path", { class: "outline", d: "M-99,-15c-15,-5 -15,35 0,30M99,-15c15,-5 15,35 0,30" }),
  ];
  for (const electrode of placed) {
    const [x, y] = [100 * electrode.place[0], -100 * electrode.place[1]];
    const tip = svg("title", {}, describe(electrode));
    parts.push(svg("circle", { class: health(electrode), cx: x, cy: y, r: radius }, tip));
    parts.push(svg("text", { class: health(electrode), x, y }, electrode.name.slice(0, 5)));
  }
  byId("head").replaceChildren(...parts);
  byId("unplaced").replaceChildren(
    ...electrodes
      .filter((electrode) => !electrode.place)
      .map((one) => html("span", { class: health(one), title: describe(one) }, one.name)),
  );

  const faulty = electrodes.filter((electrode) => electrode.fault);
  const levels = electrodes.filter((one) => !one.fault && one.level).map((one) => one.level);
  const median = levels.sort((a, b) => a - b)[levels.length >> 1];
  const sound = `${electrodes.length - faulty.length} of ${electrodes.length} are good`;
  byId("faults").textContent = [
    sound + (median ? `, typically ${amplitude(median)}` : ""),
    ...faulty.slice(0, 12).map(describe),
  ].join(" · ");
}

function draw(state) {
  byId("news").replaceChildren(...(state.news ?? []).map((line) => html("li", {}, line)));
  if (!state.streams) return showBanner("waiting for the streams", true);
  for (const part of [drawHeader, drawTiles, drawTrack, drawTalkers, drawHead]) part(state);
}

async function refresh() {
  const state = await fetch("state")
    .then((answer) => answer.json())
    .catch(() => null);
  setTimeout(refresh, REFRESH);
  document.body.className = state ? "" : "over";
  if (state) draw(state);
  else showBanner("harken has stopped", true);
}

refresh();
