// Two panels on one time axis: the infected on their own scale, and everyone else.

import { pixelScale, setLine } from "./internals.js"
import { dragMode, roomIn, themeOf } from "./plot.js"


const AXES = ["xaxis", "yaxis", "yaxis2"]
// In pixels. Below it, legends go above and under the panels.
const NARROW = 560
// In milliseconds. Tuned.
const REST = 200
// No camera: the download button waits for Python's result.
const BUTTONS = [["zoom2d", "pan2d", "resetScale2d"]]

export function createChart(Plotly, node) {
  let scene, zoom = {}, tops = [], listening = false, shrinking

  const highest = (curves) => [true, false].map((upper) => {
    const shown = curves.filter((curve, i) => curve.upper === upper && node.data?.[i]?.visible !== "legendonly")
    return Math.max(0, ...shown.map((curve) => Math.max(...curve.y))) || 1
  })
  const plotted = (curve) => (scene.log ? Array.from(curve.y, (y) => (y > 1e-30 ? y : null)) : curve.y)

  function range(upper) {
    const top = tops[upper ? 0 : 1]
    if (!scene.log) return [-0.02 * top, 1.08 * top]
    const late = scene.curves.filter((curve) => curve.upper === upper).map((curve) => curve.y.slice(32).filter((y) => y > 0))
    const least = Math.min(top / 100, ...late.map((values) => Math.min(...values)))
    return [Math.log10(Math.max(least, top * 1e-7)) - 0.1, Math.log10(top) + 0.2]
  }

  function layout() {
    const { ink, paper, panel, grid, font, modebar } = themeOf(node), { strip, width, height } = roomIn(node)
    const axis = { gridcolor: grid, zerolinecolor: grid, linecolor: grid, automargin: true }
    const both = scene.curves.some((curve) => !curve.upper), narrow = width < NARROW
    const y = (name, upper) => ({
      ...axis,
      type: scene.log ? "log" : "linear",
      domain: upper ? [both ? 0.45 : 0, 1] : [0, 0.38],
      range: zoom[name] ?? range(upper),
      title: { text: upper ? scene.titles.upper : scene.titles.lower, font: { size: 12 }, standoff: 6 },
      ticksuffix: scene.suffix,
      ...(scene.log ? { exponentformat: "power", minexponent: 4, minorloglabels: "none" } : { exponentformat: "none", separatethousands: true }),
      nticks: 6,
    })
    const legend = (top) => narrow
      ? { orientation: "h", x: 0, xref: "container", y: top ? 1 : 0, yref: "container", yanchor: top ? "top" : "bottom", font: { size: 11 } }
      : { x: 1.01, y: top ? 1 : 0.38, yanchor: "top", maxheight: top ? 0.55 : 0.45, font: { size: 12 } }
    return {
      uirevision: scene.identity,
      width,
      height,
      margin: { l: 64, r: 8, t: strip && !narrow ? 6 : 22, b: 40 },
      paper_bgcolor: paper,
      plot_bgcolor: paper,
      font: { color: ink, family: font, size: 13 },
      separators: scene.separators,
      hovermode: "x unified",
      dragmode: dragMode(),
      hoverlabel: { bgcolor: panel, bordercolor: grid, namelength: -1 },
      modebar,
      showlegend: true,
      legend: legend(true),
      legend2: legend(false),
      xaxis: { ...axis, anchor: both ? "y2" : "y", range: zoom.xaxis ?? [0, scene.days], hoverformat: scene.days > 100 ? ".1~f" : ".3~f", title: { text: scene.titles.x, font: { size: 12 }, standoff: 4 } },
      yaxis: y("yaxis", true),
      ...(both ? { yaxis2: y("yaxis2", false) } : {}),
    }
  }

  function trace(curve) {
    return {
      type: "scatter", mode: curve.points ? "markers" : "lines", uid: curve.id, x: curve.x, y: plotted(curve),
      name: node.clientWidth < NARROW ? (curve.short ?? curve.name) : curve.name,
      yaxis: curve.upper ? "y" : "y2", legend: curve.upper ? "legend" : "legend2",
      legendgroup: curve.group, showlegend: !curve.unlisted, opacity: curve.opacity ?? 1,
      marker: { color: getComputedStyle(node).color, size: 7 },
      line: { color: curve.colour ?? getComputedStyle(node).color, width: curve.width ?? 2, dash: curve.dash, simplify: false },
      ...(curve.quiet ? { hoverinfo: "skip" } : { hovertemplate: `%{y:,.4~r}${scene.suffix}` }),
    }
  }

  function rememberZoom(change) {
    for (const name of AXES) {
      if (`${name}.range[0]` in change || `${name}.range[1]` in change) zoom[name] = [...node.layout[name].range]
    }
    if (AXES.some((name) => change[`${name}.autorange`] || change[`${name}.range`])) {
      zoom = {}
      draw(scene)
    }
  }

  async function draw(next, headroom = 1) {
    clearTimeout(shrinking)
    if (next.identity !== scene?.identity) zoom = {}
    scene = next
    if (!node.clientWidth) return
    tops = highest(scene.curves).map((top) => top * headroom)
    const config = { ...scene.config, doubleClick: "autosize", modeBarButtons: BUTTONS, displayModeBar: roomIn(node).strip ? true : "hover" }
    await Plotly.react(node, scene.curves.map(trace), layout(), config)
    if (listening) return
    listening = true
    node.on("plotly_relayout", rememberZoom)
    node.on("plotly_restyle", () => draw(scene))
  }

  // Setting the lines' paths is many times faster than even Plotly.animate, so the axes stay until they no longer fit.
  function move(next) {
    const needed = highest(next.curves)
    const fits = (name, i) => zoom[name] || needed[i] <= 1.08 * tops[i]
    if (next.identity !== scene?.identity || next.curves.length !== scene.curves.length || !["yaxis", "yaxis2"].every(fits)) {
      // A curve that outgrows its axis during a drag usually goes on growing.
      return draw(next, needed[0] > tops[0] ? 2.5 : 1.5)
    }
    scene = next
    // An axis that has become too tall can wait until the hand rests.
    clearTimeout(shrinking)
    if (needed.some((top, i) => top < tops[i] / 12)) shrinking = setTimeout(() => draw(scene, 1.5), REST)
    scene.curves.forEach((curve, i) => {
      if (!curve.live) return
      node.data[i].y = plotted(curve)
      setLine(node, curve.id, path(curve.x, node.data[i].y, curve.upper ? "yaxis" : "yaxis2"))
    })
  }

  function path(xs, ys, yaxis) {
    const scale = (axis, linear) => {
      const pixels = pixelScale(node, axis)
      return (value) => Math.round(10 * Math.max(-1e5, Math.min(1e5, pixels(linear(value))))) / 10
    }
    const across = scale("xaxis", Number), up = scale(yaxis, scene.log ? Math.log10 : Number)
    let steps = ""
    for (let i = 0; i < xs.length; i++) {
      if (ys[i] === null) continue
      steps += `${i && ys[i - 1] !== null ? "L" : "M"}${across(xs[i])},${up(ys[i])}`
    }
    return steps
  }

  const resizing = new ResizeObserver(() => scene && node.clientWidth !== node.layout?.width && draw(scene))
  resizing.observe(node)

  return {
    draw,
    move,
    save: () => Plotly.downloadImage(node, { format: "png", filename: "epimodels", scale: 2, width: 1000, height: 560 }),
    dispose() {
      clearTimeout(shrinking)
      resizing.disconnect()
      Plotly.purge(node)
    },
  }
}
