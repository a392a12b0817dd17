// A figure made in Python, drawn in the page's theme. It can fill the window.

import { dragMode, roomIn, themeOf } from "./plot.js"
import { element } from "./text.js"

const ICONS = {
  open: "M0 0h9v3H3v6H0zM24 0v9h-3V3h-6V0zM0 24v-9h3v6h6v3zM24 24h-9v-3h6v-6h3z",
  close: "M9 9H0V6h6V0h3zM15 9V0h3v6h6v3zM9 15v9H6v-6H0v-3zM15 15h9v3h-6v6h-3z",
}
// In pixels, above and beside the plot, once the toolbar has a strip of its own.
const SLIM_MARGIN = { t: 8, r: 10 }
const views = new WeakMap()

export function render(root, data, send) {
  if (!views.has(root)) views.set(root, createView(window.Plotly, root))
  return views.get(root).receive(data, send)
}

export function dispose(root) {
  views.get(root)?.dispose()
  views.delete(root)
}

// A template holds only defaults, so whatever the figure sets itself wins.
function template({ ink, paper, panel, grid, font, modebar }, size) {
  const axis = { gridcolor: grid, zerolinecolor: grid, tickcolor: grid, automargin: true }
  const title = { font: { size: size + 1 }, standoff: 12 }
  return {
    layout: {
      font: { color: ink, family: font, size },
      paper_bgcolor: paper,
      plot_bgcolor: paper,
      margin: { pad: 6 },
      legend: { valign: "top", bgcolor: "transparent" },
      hoverlabel: { bgcolor: panel, bordercolor: grid, font: { color: ink, family: font, size } },
      xaxis: { ...axis, title, showgrid: false, zeroline: false },
      yaxis: { ...axis, title },
      modebar,
    },
  }
}

function createView(Plotly, root) {
  root.replaceChildren()
  const node = element("div", "em-plot", "", root)
  const dialog = element("dialog", "em-full", "", root)
  let data, drawn, pick

  async function draw(reset = false) {
    const { strip, width, height } = roomIn(node), full = node.parentNode === dialog, theme = themeOf(root)
    const next = { figure: JSON.stringify(data.figure), look: JSON.stringify([strip, width, height, full, theme, data.config]) }
    const same = next.figure === drawn?.figure
    if (!width) root.ariaBusy = false
    if (!width || (same && !reset && next.look === drawn.look)) return
    drawn = next
    // Plotly writes a zoom into what it is given, so that lasts until the figure itself changes.
    const fresh = JSON.parse(next.figure), traces = (same ? node : fresh).data, layout = (same && !reset ? node : fresh).layout
    // Plotly's own reset would take a zoom that was redrawn for the starting view.
    const home = { name: "reset", title: data.words.reset, icon: Plotly.Icons.home, click: () => draw(true) }
    const toggle = {
      name: "fullscreen",
      title: full ? data.words.close : data.words.open,
      icon: { width: 24, height: 24, path: full ? ICONS.close : ICONS.open },
      click: () => (full ? dialog.close() : enlarge()),
    }
    await Plotly[same ? "react" : "newPlot"](node, traces, {
      dragmode: dragMode(),
      ...layout,
      width,
      height,
      margin: { ...fresh.layout.margin, ...(strip ? SLIM_MARGIN : {}) },
      modebar: { orientation: strip ? "h" : "v" },
      template: template(theme, full && !strip ? 16 : 12),
    }, {
      ...data.config,
      displayModeBar: strip || full ? true : "hover",
      modeBarButtons: [["toImage", "zoom2d", "pan2d", home, toggle]],
      doubleClick: false,
    })
    if (!same) node.on("plotly_doubleclick", home.click)
    if (!same && data.picks) node.on("plotly_click", ({ points }) => pick(points[0].customdata))
    root.ariaBusy = false
  }

  async function moveTo(holder) {
    holder.prepend(node)
    await draw()
    // The toolbar is made anew, so the keyboard's place is put back.
    Array.from(node.querySelectorAll("button")).at(-1)?.focus({ preventScroll: true })
  }

  function enlarge() {
    dialog.showModal()
    moveTo(dialog)
  }
  dialog.onclose = () => moveTo(root)

  const resizing = new ResizeObserver(() => draw())
  resizing.observe(node)

  return {
    receive(next, send) {
      data = next
      pick = send
      root.role = "figure"
      root.ariaLabel = dialog.ariaLabel = data.alt
      return draw()
    },
    dispose() {
      resizing.disconnect()
      Plotly.purge(node)
    },
  }
}
