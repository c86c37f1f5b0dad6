// Draws one state, live or replayed. Without contact every figure is blanked, so that none can pass for a reading.

import { heatChart, kernelChart, moistureChart, temperatureChart } from "./charts.js";
import { $, figures, h, paint, say } from "./dom.js";
import { KINDS, SIGMAS_95, UNKNOWN, elapsed, fixed, span, stageDetail, timeOfDay } from "./words.js";

const PROBES = { bed: "Bed", exhaust: "Exhaust", oven: "Oven", intake: "Intake", column: "Column" };
const SWITCHES = { steam_valve: "Steam", pad_pump: "Pad" };
const GAUGE_TARGET_PERCENT = 88;
const charts = { moisture: moistureChart(), kernel: kernelChart(), temperature: temperatureChart(), heat: heatChart() };

export function chooseChart(chosen) {
  for (const [name, { element }] of Object.entries(charts)) element.classList.toggle("chosen", name === chosen);
  for (const choice of $("chart-choice").children) choice.setAttribute("aria-pressed", choice.dataset.chart === chosen);
}

for (const [name, { element }] of Object.entries(charts)) $("charts").append(Object.assign(element, { id: `chart-${name}` }));
for (const choice of $("chart-choice").children) choice.onclick = () => chooseChart(choice.dataset.chart);
chooseChart("moisture");

/** `clockAt` gives the time of day after so many of the run's seconds. */
export const clockFor = (nowMs, speed) => (seconds) => timeOfDay(nowMs + (1000 * seconds) / speed, nowMs);

export function drawFigures(state, clockAt, isLost) {
  const known = (text) => (isLost ? UNKNOWN : text);
  drawProgress(state, clockAt, known, isLost);
  drawMoisture(state, known, isLost);
  const tiles = readouts(state).map((tile) => (isLost ? { label: tile.label, text: UNKNOWN } : tile));
  paint($("readouts"), tiles, () =>
    tiles.map(({ label, aside, text, unit, look }) =>
      h(`div.${look ?? ""}`, {}, h("dt", {}, label, aside && h("small", {}, aside)), h("dd", {}, text, unit && h("small", {}, unit))),
    ),
  );
  drawHealth(state, isLost);
  drawSchedule(state.run ?? state.last_run);
}

/** Until there is something to chart, the devices have the room. */
function drawHealth({ run, last_run, history_version, devices = [] }, isLost) {
  $("dashboard").classList.toggle("bare", !run && !history_version);
  $("dashboard").classList.toggle("no-lot", !run && !last_run);
  const shown = devices.map(({ name, profile, ok }) => [name, profile, isLost ? UNKNOWN : ok ? "✓ Answers" : "▲ Failing", ok]);
  paint($("device-list"), shown, () =>
    shown.map(([name, profile, word, ok]) => h(`li.${ok ? "" : "wrong"}`, {}, h("b", {}, name), h("small", {}, profile), h("span", {}, word))),
  );
}

export function drawCharts(history, state) {
  charts.moisture.update(history, (state.run ?? state.last_run)?.target_wb);
  charts.temperature.update(history);
  charts.heat.update(history);
  charts.kernel.update(state.run ?? state.last_run);
  if (state.manual && $("chart-moisture").matches(".chosen")) chooseChart("temperature");
}

function drawSchedule(run) {
  paint($("stage-list"), [run?.stages, run?.stage], () => {
    requestAnimationFrame(() => ($("schedule").scrollTop = ($("stage-list").children[run?.stage - 2]?.offsetTop ?? 0) - 40));
    return stageItems(run);
  });
}

export function stageItems(run) {
  return (run?.stages ?? []).map((stage, index) => {
    const [isPast, isNow] = [index + 1 < run.stage, index + 1 === run.stage];
    const mark = isPast ? "✓" : isNow ? "►" : String(index + 1);
    return h(
      `li.${stage.kind}.${isPast ? "past" : ""}`,
      { "aria-current": isNow ? "step" : "false" },
      h("span", {}, mark), h("b", {}, KINDS[stage.kind]), h("small", {}, stageDetail(stage)),
    );
  });
}

function drawProgress({ headline, run, manual, last_run: last }, clockAt, known, isLost) {
  const [, title, where] = headline.match(/^(.*?)(?: \((stage .*)\))?$/);
  say($("headline"), isLost ? "No contact" : title);
  const about = run ? [where?.replace("s", "S"), run.name] : last ? [`Last run: ${last.state}`, last.name] : [manual ? "Behind the same protection as a batch" : "No batch is running"];
  say($("subline"), (isLost ? [`Last heard: ${headline}`] : about).filter(Boolean).join(" · "));

  let times = [];
  if (run?.left_s != null) {
    const isWaiting = run.prompt || run.state === "paused";
    times = [
      run.stage_left_s != null && !run.prompt && ["Stage left", span(run.stage_left_s)],
      ["Run left", span(run.left_s)],
      [isWaiting ? "Earliest end" : "Ends about", clockAt(run.left_s)],
    ];
  } else if (manual?.left_s) times = [["Time left", span(manual.left_s)], ["Off at", clockAt(manual.left_s)]];
  else if (run) times = [["Elapsed", elapsed(run.time_s)]];
  else if (last) times = [["Took", span(last.time_s)], ["Energy", `${fixed(last.energy_kwh, 2)} kWh`]];
  times = times.filter(Boolean).map(([name, text]) => [name, known(text)]);
  paint($("times"), times, () => figures(times));

  const done = (run?.stages ?? []).map((stage, index) => {
    if (index + 1 !== run.stage) return index + 1 < run.stage ? 100 : 0;
    return Math.round((100 * run.stage_s) / Math.max(run.stage_s + (run.stage_left_s ?? Infinity), 1));
  });
  paint($("track"), [done, run?.stages], () =>
    done.map((percent, index) => {
      const { kind } = run.stages[index];
      const segment = h(`li.${kind}`, { title: `${KINDS[kind]}: ${percent} % done` });
      segment.style.setProperty("--done", `${percent}%`);
      segment.style.flex = kind === "weigh" ? "1" : "6";
      return segment;
    }),
  );
}

function drawMoisture({ run, last_run: last }, known, isLost) {
  const lot = run ?? last;
  const half = lot && SIGMAS_95 * lot.sigma_wb;
  say($("moisture-title"), run || !last ? "Moisture, estimated" : "Last run ended at");
  say($("estimate"), known(fixed(lot?.estimate_wb)));
  paint($("band"), lot && known(fixed(half, 2)), () => (lot && !isLost ? [h("b", {}, `± ${fixed(half, 2)}`), " at 95 %"] : []));

  $("layers").hidden = lot?.wettest_wb == null;
  const layers = $("layers").hidden ? [] : [["Wettest layer", known(fixed(lot.wettest_wb))], ["Driest", known(fixed(lot.driest_wb))]];
  paint($("layers"), layers, () => figures(layers));

  const goal = lot?.target_wb ?? lot?.end_wb;
  const ends = [lot && ["Start", fixed(lot.initial_wb)], goal && [lot.target_wb ? "Target" : "Forecast end", known(fixed(goal))]];
  paint($("ends"), ends, () => figures(ends));
  $("gauge").hidden = isLost || !goal || goal >= lot.initial_wb;
  if ($("gauge").hidden) return;
  const along = (wb) => Math.min(Math.max((GAUGE_TARGET_PERCENT * (lot.initial_wb - wb)) / (lot.initial_wb - goal), 0), 100);
  const [wettest, driest] = [along(lot.estimate_wb + half), along(lot.estimate_wb - half)];
  $("gauge-done").style.width = `${along(lot.estimate_wb)}%`;
  Object.assign($("gauge-band").style, { left: `${wettest}%`, width: `${driest - wettest}%` });
}

function readouts({ readings, outputs, inlet_c, setpoint_c }) {
  const shown = (label, { value, quality }, unit) =>
    value == null ? { label, text: `▲ ${quality}`, look: "bad" } : { label, text: fixed(value), unit };
  const inlet = shown("Inlet", { value: inlet_c, quality: "no reading" }, "°C");
  const tiles = [{ ...inlet, aside: setpoint_c && `set ${Number(setpoint_c.toFixed(1))}` }];
  for (const [role, label] of Object.entries(PROBES)) {
    if (readings[role]) tiles.push({ ...shown(label, readings[role], "°C"), aside: role === "oven" && outputs?.oven_contactor && "on" });
  }
  if (!outputs) return tiles;

  const power = outputs.heater_setpoint == null ? { text: fixed(outputs.heater, 0), unit: "%" } : { text: "On" };
  tiles.push(outputs.heater_contactor ? { label: "Heater", aside: "on", look: "hot", ...power } : { label: "Heater", text: "Off" });
  const fan = outputs.fan ? `fan ${fixed(outputs.fan, 0)} %` : "fan off";
  const { airflow, airflow_switch: flap } = readings;
  const air = airflow ? shown("Air", airflow, "m/s") : flap.value == null ? shown("Air", flap) : { label: "Air", text: flap.value ? "Flows" : "Still" };
  tiles.push({ ...air, label: outputs.pulser ? "Pulsed" : air.label, aside: fan });
  if ("recycle_damper" in outputs) tiles.push({ label: "Recycled", text: fixed(outputs.recycle_damper, 0), unit: "%" });
  for (const [role, label] of Object.entries(SWITCHES)) {
    if (role in outputs) tiles.push({ label, text: outputs[role] ? "On" : "Off", look: role === "steam_valve" && outputs[role] ? "hot" : "" });
  }
  return tiles;
}
