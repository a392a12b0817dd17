// Every undocumented use of Streamlit's page or of Plotly. tests/browser/test_internals.py guards each.

const part = (name) => `[data-testid="${name}"]`

// Whether the page is connected to the server, with no script run asked for or running.
export function isIdle() {
  const state = document.querySelector(part("stApp"))?.dataset
  return state?.testConnectionState === "CONNECTED" && state.testScriptState === "notRunning"
}

// Streamlit pushes a history entry for each change of page or of query. `onPush` gets its address and
// returns whether it deserves one; if not, it replaces the current entry.
export function filterHistory(onPush) {
  const push = history.pushState
  history.pushState = (state, title, url) => {
    const method = onPush(new URL(url, location.href)) ? push : history.replaceState
    method.call(history, state, title, url)
  }
}

// The page scrolls inside this element, not in the window.
export const scroller = () => document.querySelector(part("stMain"))

// On a phone the open menu covers the page, and Streamlit leaves it open when its links are followed.
export function closeCoveringMenu() {
  if (!matchMedia("(max-width: 640px)").matches) return
  document.querySelector(`${part("stSidebarCollapseButton")} button[aria-expanded="true"]`)?.click()
}

// Where Streamlit alone writes, and only in English.
const LABELLED = ["stFileUploaderDropzone", "stMainMenuList", "InputInstructions", "stStatusWidget", "stTooltipContent"].map(part).join()
export const labelledParts = () => document.querySelectorAll(LABELLED)

// A function from a place on an axis ("xaxis", "yaxis2"…) to pixels. On a log axis the place is the logarithm.
export function pixelScale(node, name) {
  const axis = node._fullLayout[name], [from, to] = axis.range
  const origin = axis.l2p(from), slope = (axis.l2p(to) - origin) / (to - from)
  return (place) => origin + slope * (place - from)
}

// Redraw the line of the trace with this `uid`, without Plotly. Gaps had split it into several paths.
export function setLine(node, uid, path) {
  node.querySelectorAll(`.scatterlayer .trace${uid} .js-line`).forEach((piece, i) => piece.setAttribute("d", i ? "" : path))
}
