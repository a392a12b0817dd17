// Sliders beside a chart. The browser solves during a drag; Python's answer replaces that on release.

import { createChart } from "./chart.js"
import { compile, createEngine, findPeak, sum } from "./engine.js"
import { createFigures } from "./figures.js"
import { isIdle } from "./internals.js"
import { createSlider } from "./slider.js"
import { createFormats, element, setText, unpack } from "./text.js"

const views = new WeakMap(), frames = new Map()
// Milliseconds between looks for a request that was lost. Tuned.
const LOOK_EVERY = 1500

export async function render(root, data, send) {
  if (data.frame.names) frames.set(data.frame.key, data.frame)
  if (!root.isConnected) return
  if (views.get(root)?.key !== data.frame.key) {
    dispose(root)
    root.replaceChildren()
    views.set(root, createView(window.Plotly, root, frames.get(data.frame.key)))
  }
  await views.get(root).receive(data, send)
}

export function dispose(root) {
  views.get(root)?.dispose()
  views.delete(root)
}

function createView(Plotly, root, frame) {
  const { words, names } = frame
  const formats = createFormats(frame.separators)
  const engine = createEngine(frame.engine)
  const starts = Object.fromEntries(Object.entries(frame.starts).map(([name, code]) => [name, code && compile(code)([])]))
  const controls = element("div", "em-controls", "", root)
  const output = element("div", "em-output", "", root)
  const { showFigures, showCaveats } = createFigures(output, words, formats, usePreset)
  const stage = element("div", "em-stage", "", output)
  const problem = element("p", "em-problem", "", stage)
  const canvas = element("div", "em-chart", "", stage)
  const chart = createChart(Plotly, canvas)
  const save = element("button", "em-save", words.save, stage)
  problem.role = "alert"
  Object.assign(canvas, { role: "figure", ariaLabel: words.chart })
  save.onclick = chart.save

  // Edits that Python has not answered yet: name → { value, serial }, without a serial until sent.
  const edits = new Map()
  let data, send, request, settled, times, backdrop, serial = 0, scheduled = false, inBrowser = true

  // The caveats change the layout, so they wait until the thumb is let go.
  let held = false
  const listening = new AbortController()
  controls.addEventListener("pointerdown", () => (held = true))
  for (const event of ["pointerup", "pointercancel"]) {
    addEventListener(event, () => {
      const waited = held && data && !edits.size
      held = false
      if (waited && showCaveats(data.caveats)) show(settled, data.values, chart.draw)
    }, { signal: listening.signal })
  }

  const sliders = new Map()
  for (const group of frame.groups) {
    const holder = element(group.title ? "details" : "div", "", "", controls)
    if (group.title) element("summary", "", group.title, holder)
    for (const spec of group.sliders) {
      sliders.set(spec.name, createSlider(holder, spec, {
        words, formats,
        onMove: (value) => edit(spec.name, value, schedule),
        onType: (text) => edit(spec.name, text, report),
        onRelease: report,
      }))
    }
  }

  function edit(name, value, then) {
    edits.set(name, { value })
    root.ariaBusy = save.disabled = true
    then()
  }

  // Streamlit may drop a run in favour of the next, so a request holds everything that is unanswered.
  function ask(preset = request?.preset) {
    serial = Math.max(serial, data.answered) + 1
    for (const entry of edits.values()) entry.serial ??= serial
    const changes = Object.fromEntries([...edits].map(([name, { value }]) => [name, value]))
    request = { key: frame.key, serial, preset, changes }
    idleLooks = 0
    send(request)
  }

  function report() {
    if ([...edits.values()].some((entry) => !entry.serial)) ask()
  }

  function usePreset(preset) {
    edits.clear()
    root.ariaBusy = true
    ask(preset)
  }

  // A request is lost if the network or the server was down. A page that is busy may yet answer it.
  let idleLooks = 0
  const looking = setInterval(() => {
    idleLooks = request && isIdle() ? idleLooks + 1 : 0
    if (idleLooks < 2) return
    idleLooks = 0
    send(request)
  }, LOOK_EVERY)

  // A server that has lost the visit no longer knows the values that it answered with.
  function remind(before) {
    for (const name of sliders.keys()) {
      const { value } = before.sliders[name]
      if (!edits.has(name) && value !== data.sliders[name].value) edits.set(name, { value })
    }
    if (edits.size || request) ask()
  }

  function schedule() {
    if (scheduled) return
    scheduled = true
    requestAnimationFrame(() => {
      scheduled = false
      if (edits.size && root.isConnected) preview()
    })
  }

  function added(columns) {
    const total = new Float64Array(times.length)
    for (const column of columns) for (let t = 0; t < total.length; t++) total[t] += column[t]
    return total
  }
  const shownCurves = () => (data.view.split ? frame.byGroup : frame.curves)
  const casesIn = (columns) => columns.filter((_, i) => shownCurves()[i].cases)

  function preview() {
    const values = names.map((name, i) => (typeof edits.get(name)?.value === "number" ? edits.get(name).value : data.values[i]))
    for (const name of data.following) {
      if (starts[name] && !edits.has(name)) values[names.indexOf(name)] = starts[name](values)[0]
    }
    const broken = engine.broken(values)
    setText(problem, broken >= 0 ? words.requirements[broken] : "")
    if (broken >= 0) return
    const columns = engine.run(values, times, shownCurves().map((curve) => curve.members))
    const r0 = data.hasR0 && data.previewsR0 ? engine.r0(values) : null
    const numbers = { r0: r0 ?? NaN, effective: engine.effectiveR(values) }
    if (r0 === null) numbers.r0Note = data.hasR0 ? words.afterRelease : settled.r0Note
    inBrowser = columns !== null
    if (!inBrowser) {
      showFigures({ ...settled, ...numbers }, settled, scale(data.values))
      if (data.answered >= serial) report()
      return
    }
    const infections = columns.pop().at(-1)
    show({ ...numbers, columns, infections, peak: findPeak(times, added(casesIn(columns))) }, values, chart.move)
  }

  function scale(values) {
    const { people, population, within } = data.view
    // As starting_total in population.py.
    const listed = sum(frame.people, (i) => values[i]) || sum(values.slice(0, frame.engine.stoichiometry.length))
    const total = frame.shares ? 1 : Math.max(listed, sum(frame.sizes, (i) => values[i]))
    const factor = people ? (frame.shares ? population : 1) : 100 / total
    return { within, factor, amount: (x) => (people ? formats.number(x * factor, x * factor < 10 ? 2 : 1) : formats.percent(x / total)) }
  }

  function show(result, values, paint) {
    const units = scale(values)
    showFigures(result, settled, units)
    const curves = shownCurves().map((curve, i) => ({ ...curve, y: result.columns[i] }))
    const cases = casesIn(result.columns)
    if (cases.length > 1 && !data.view.split) curves.unshift({ ...frame.total, y: added(cases) })
    const live = curves.map((curve) => ({ ...curve, live: true, x: times, y: curve.y.map((y) => y * units.factor) }))
    const { people, log, days, titles } = data.view
    return paint({
      curves: [...live, ...backdrop], days, log, titles, config: frame.config, separators: frame.separators,
      suffix: people ? "" : "%", identity: [people, log, days, data.view.population, data.view.split, data.preset].join(),
    })
  }

  async function receive(next, sender) {
    const before = data
    ;[data, send] = [next, sender]
    if (request?.serial <= data.answered) request = undefined
    if (data.answered < before?.answered) remind(before)
    for (const [name, entry] of edits) if (entry.serial <= data.answered) edits.delete(name)
    times = unpack(data.times)
    const { r0, effective, columns } = data.result
    settled = { ...data.result, r0: Number(r0), effective: Number(effective), columns: columns.map(unpack) }
    backdrop = data.backdrop.map((curve) => ({ ...curve, x: unpack(curve.x), y: unpack(curve.y) }))
    for (const [name, slider] of sliders) slider.update(data.sliders[name], edits.has(name))
    setText(problem, data.problem ?? "")
    if (!held) showCaveats(data.caveats)
    if (!edits.size || !inBrowser) await show(settled, data.values, chart.draw)
    if (edits.size) schedule()
    root.ariaBusy = save.disabled = edits.size > 0 || Boolean(request)
  }

  function close() {
    listening.abort()
    clearInterval(looking)
    chart.dispose()
  }

  return { key: frame.key, receive, dispose: close }
}
