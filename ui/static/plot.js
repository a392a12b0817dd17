// What every chart shares: the one Plotly, the styles, the page's theme and the toolbar's place.

function attach(tag, attribute, name, properties) {
  // Without the loader's mark of a new try, so that the browser keeps one copy.
  const address = new URL(name, import.meta.url.replace(/~\d+(?=\/plot\.js$)/, "")).href
  // The promise is kept on the element, because a new try runs a second copy of this module.
  const known = [...document.head.querySelectorAll(tag)].find((node) => node[attribute] === address)
  if (known) return known.loading
  const node = Object.assign(document.createElement(tag), { [attribute]: address, ...properties })
  node.loading = new Promise((resolve, reject) => {
    node.onload = resolve
    node.onerror = () => {
      node.remove()
      reject(new Error(`${name} did not load`))
    }
  })
  document.head.append(node)
  return node.loading
}

export const prepare = () => Promise.all([
  window.Plotly ?? attach("script", "src", "plotly.min.js"), attach("link", "href", "live.css", { rel: "stylesheet" }),
])

export function themeOf(node) {
  const style = getComputedStyle(node), token = (name) => style.getPropertyValue(`--st-${name}`).trim()
  const ink = token("text-color")
  return {
    ink, paper: token("background-color"), panel: token("secondary-background-color"), font: token("font"),
    grid: "rgba(128,128,128,0.2)",
    modebar: { bgcolor: "transparent", color: "rgba(128,128,128,0.8)", activecolor: ink },
  }
}

// On a touch screen or a narrow one, app.css pads a chart's top, and moves the toolbar there.
export function roomIn(node) {
  const strip = parseFloat(getComputedStyle(node).paddingTop)
  return { strip, width: node.clientWidth, height: node.clientHeight - strip }
}

// A finger scrolls the page, until it picks a tool.
export const dragMode = () => (matchMedia("(pointer: coarse)").matches ? false : "zoom")
