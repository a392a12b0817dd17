// Mends to Streamlit's own frame: its history, its scrolling and its labels.

// Back should leave the page, not step through every move of a slider. A new page starts at its top.
const push = history.pushState
history.pushState = (state, title, url) => {
  if (new URL(url, location.href).pathname === location.pathname) return history.replaceState(state, title, url)
  document.querySelector('[data-testid="stMain"]')?.scrollTo(0, 0)
  push.call(history, state, title, url)
}

// Its labels exist only in English. They are reworded in place, and only where Streamlit alone writes.
const PLACES = ["stFileUploaderDropzone", "stMainMenuList", "InputInstructions", "stStatusWidget", "stTooltipContent"]
const SELECTOR = PLACES.map((place) => `[data-testid="${place}"]`).join()
const originals = new WeakMap()
let words = {}, observer

const inLiveChart = ({ target }) => target.parentElement?.closest(".em-live")

function reword() {
  for (const place of document.querySelectorAll(SELECTOR)) {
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
  observer ??= new MutationObserver((changes) => changes.every(inLiveChart) || reword())
  observer.observe(document.body, { childList: true, characterData: true, subtree: true })
  reword()
}
