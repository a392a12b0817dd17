// Mends to Streamlit's own frame: its history, its scrolling, copying and its labels.

import { closeCoveringMenu, filterHistory, labelledParts, scroller } from "./internals.js"

// Back should leave the page, not step through every move of a slider. A new page starts at its top.
filterHistory(({ pathname }) => {
  const leaving = pathname.replace(/\/$/, "") !== location.pathname.replace(/\/$/, "")
  if (leaving) {
    scroller()?.scrollTo(0, 0)
    closeCoveringMenu()
  }
  return leaving
})

// The clipboard's own API is missing on plain http, which is what a classroom has.
document.addEventListener("click", ({ target }) => {
  if (!target.matches?.(".em-copy > button")) return
  getSelection().selectAllChildren(target.previousElementSibling)
  if (document.execCommand("copy")) target.textContent = target.dataset.done
})

// Its labels exist only in English. They are reworded in place, and only where Streamlit alone writes.
const originals = new WeakMap()
let words = {}, observer

const inChart = ({ target }) => target.parentElement?.closest(".em-live, .em-figure")

function reword() {
  for (const place of labelledParts()) {
    const walker = document.createTreeWalker(place, NodeFilter.SHOW_TEXT)
    for (let node; (node = walker.nextNode()); ) {
      const known = originals.get(node)
      const english = known?.shown === node.data ? known.english : node.data
      const size = english.match(/^\d+MB/)?.[0]
      const shown = words[size ? english.replace(size, "{size}") : english]?.replace("{size}", size) ?? english
      originals.set(node, { english, shown })
      if (node.data !== shown) node.data = shown
    }
  }
}

export function localise(language, given) {
  document.documentElement.lang = language
  words = given
  observer ??= new MutationObserver((changes) => changes.every(inChart) || reword())
  observer.observe(document.body, { childList: true, characterData: true, subtree: true })
  reword()
}
