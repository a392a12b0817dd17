// One value: a slider with a mark where R0 = 1, and a box for an exact number.

import { element, fill, setText } from "./text.js"

const STEPS = 1000
const KEY_STEPS = { ArrowRight: 10, ArrowUp: 10, ArrowLeft: -10, ArrowDown: -10 }

export function createSlider(parent, spec, { words, formats, onMove, onRelease, onType }) {
  const row = element("div", "em-slider", "", parent)
  row.dataset.name = spec.name
  element("span", "em-label", spec.title, row)
  const box = element("input", "em-box", "", row)
  const track = element("div", "em-track", "", row)
  const range = element("input", "", "", track)
  const mark = element("span", "em-mark", "", track)
  const hint = element("span", "em-hint", "", row)
  element("span", "em-unit", spec.unit, row)
  Object.assign(range, { type: "range", min: 0, max: STEPS, ariaLabel: spec.title })
  Object.assign(box, { type: "text", inputMode: "decimal", maxLength: 40, ariaLabel: fill(words.exact, { name: spec.title }) })
  let [low, high] = [0, 1], shown = "", keyTimer

  const position = (value) => {
    const share = spec.log ? Math.log(Math.max(value, low) / low) / Math.log(high / low) : (value - low) / (high - low)
    return Math.min(1, Math.max(0, share))
  }
  function valueAt(step) {
    if (step <= 0 || step >= STEPS) return step <= 0 ? low : high
    if (spec.log) return Number((low * (high / low) ** (step / STEPS)).toPrecision(3))
    return Number((low + ((high - low) * step) / STEPS).toPrecision(4))
  }
  function show(value) {
    const text = formats.exact(value)
    // Leave alone what is being typed.
    if (box.value === shown || document.activeElement !== box) box.value = text
    shown = text
    range.ariaValueText = text
    range.style.setProperty("--em-filled", `${100 * position(value)}%`)
  }
  function move() {
    const value = valueAt(Number(range.value))
    show(value)
    onMove(value)
  }

  range.oninput = move
  range.onchange = range.onpointerup = range.onpointercancel = onRelease
  range.onkeydown = (event) => {
    if (!KEY_STEPS[event.key]) return
    event.preventDefault()
    range.value = Number(range.value) + KEY_STEPS[event.key] / (event.shiftKey ? 10 : 1)
    move()
    clearTimeout(keyTimer)
    keyTimer = setTimeout(onRelease, 200)
  }
  box.onchange = () => {
    if (box.value === shown) return
    shown = box.value
    onType(box.value)
  }

  return {
    update({ value, span, threshold, preset }, held) {
      if (!held) {
        ;[low, high] = span
        range.value = Math.round(STEPS * position(value))
        show(value)
      }
      row.classList.toggle("em-changed", value !== preset)
      mark.hidden = typeof threshold !== "number"
      if (!mark.hidden) mark.style.setProperty("--em-at", position(threshold))
      const absent = threshold === null ? words.noThreshold : ""
      setText(hint, mark.hidden ? absent : fill(words.threshold, { value: formats.number(threshold, 4) }))
    },
  }
}
