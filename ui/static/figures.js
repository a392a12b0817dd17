// The sentence, the warnings that undermine it, and the four headline numbers.

import { element, fill, setText } from "./text.js"

const side = (r) => (Number.isNaN(r) ? "none" : Math.abs(r - 1) <= 1e-9 ? "at" : r > 1 ? "above" : "below")

export function createFigures(parent, words, formats, onPreset) {
  const sentence = element("p", "em-lead em-sentence", "", parent)
  sentence.ariaLive = "polite"
  const caveats = element("div", "em-caveats", "", parent)
  caveats.role = "status"
  const row = element("div", "em-tiles", "", parent)
  const tiles = Object.fromEntries(Object.entries(words.tiles).map(([id, [label, help]]) => {
    const tile = element("div", "em-tile", "", row)
    tile.dataset.tile = id
    tile.title = help
    element("span", "em-tile-label", label, tile)
    return [id, { tile, value: element("strong", "", "", tile), note: element("span", "em-tile-note", "", tile) }]
  }))

  function set(id, value, note, mood = "none") {
    setText(tiles[id].value, value)
    setText(tiles[id].note, note)
    tiles[id].tile.dataset.side = mood
  }

  function when({ value, day, rising }) {
    if (value === 0) return words.nobody
    if (rising) return fill(words.stillRising, { day: formats.number(day) })
    if (day === 0) return words.atStart
    if (day < 1 && words.wholeTimes) return words.firstDay
    return fill(words.onDay, { day: formats.number(words.wholeTimes ? Math.round(day) : day) })
  }

  // Returns whether they changed.
  let listed
  function showCaveats({ warnings, offer }) {
    // Left alone while nothing changes, so that the button keeps its focus and nothing is read out twice.
    const next = JSON.stringify([warnings, offer])
    if (next === listed) return false
    listed = next
    caveats.replaceChildren(...warnings.map((warning) => element("p", "em-caveat", warning)))
    if (offer) {
      const line = element("div", "em-offer", "", caveats)
      element("p", "", offer.text, line)
      element("button", "", offer.label, line).onclick = () => onPreset(offer.preset)
    }
    return true
  }

  // `settled` is Python's last answer. Its sentence is withdrawn as soon as a preview contradicts it.
  function showFigures(result, settled, { amount, within }) {
    const { r0, effective, peak, infections } = result
    sentence.hidden = !settled.sentence
    setText(sentence, side(r0) === side(settled.r0) ? settled.sentence : words.verdict[side(r0)])
    sentence.classList.toggle("em-stale", result !== settled && side(r0) === side(settled.r0))
    caveats.classList.toggle("em-stale", result !== settled)
    set("r0", formats.reproduction(r0), result.r0Note ?? words.r0[side(r0)], side(r0))
    set("effective", formats.reproduction(effective), words.effective[side(effective)], side(effective))
    set("peak", amount(peak.value), when(peak))
    set("total", amount(infections), within)
  }

  return { showFigures, showCaveats }
}
