// Layout only.
#import "look.typ": *
#let brief = content
#let words = brief.headings
#show: paper

#let lines(..parts) = parts.pos().filter(part => part not in (none, "")).join(linebreak())

// Dashes tell the lines apart on a black-and-white print.
#let dashes = ((4pt, 2.5pt), none, (7pt, 1.5pt), (1.3pt, 1.3pt), (5pt, 1.5pt, 1.3pt, 1.5pt), (2.5pt, 1pt), (9pt, 3pt))
#let pen(index, colour) = (
  paint: if index == 0 { ink } else { rgb(colour) }, thickness: 1.3pt, dash: dashes.at(index), join: "round",
)
#let swatch(stroke) = box(baseline: -0.25em, line(length: 15pt, stroke: stroke))

#let chart(c, height) = layout(size => {
  set text(size: 0.82em, fill: muted)
  let gutter = calc.max(..c.y_ticks.map(tick => measure(tick.at(1)).width)) + 5pt
  let width = size.width - gutter - 8pt
  let at(point) = (point.at(0) * width, (1 - point.at(1)) * height)
  let path(points, stroke) = if points.len() > 1 {
    place(curve(stroke: stroke, curve.move(at(points.first())), ..points.slice(1).map(p => curve.line(at(p)))))
  }
  let limit = (paint: rgb("#b3261e"), thickness: 0.6pt)
  let dot = circle(radius: 1.25pt, fill: muted)
  let ring = circle(radius: 1.8pt, stroke: 0.7pt + amber)
  pad(left: gutter, bottom: 12pt, block(width: width, height: height, {
    for (y, label) in c.y_ticks {
      path(((0, y), (1, y)), if y == 0 { 0.6pt + muted } else { 0.3pt + rule })
      place(dx: -gutter, dy: (1 - y) * height - 0.35em, box(width: gutter - 4pt, align(right, label)))
    }
    for (x, label) in c.x_ticks {
      place(dx: x * width, dy: height, line(angle: 90deg, length: 2.5pt, stroke: 0.6pt + muted))
      place(dx: x * width - 40pt, dy: height + 5pt, box(width: 80pt, align(center, label)))
    }
    place(block(width: width, height: height, clip: true, outset: (bottom: 1pt), {
      for series in c.lines.filter(series => series.band.len() > 2) {
        place(polygon(fill: rgb(series.colour).transparentize(84%), ..series.band.map(at)))
      }
      path(c.fitted, 0.7pt + ink)
      for (x, y) in c.data.map(at) { place(dx: x - 1.25pt, dy: y - 1.25pt, dot) }
      for (x, y) in c.set_aside.map(at) { place(dx: x - 1.8pt, dy: y - 1.8pt, ring) }
      if c.capacity != none { path(((if c.now == none { 0 } else { c.now }, c.capacity), (1, c.capacity)), limit) }
      for (index, series) in c.lines.enumerate() { path(series.points, pen(index, series.colour)) }
    }))
    if c.now != none {
      path(((c.now, 0), (c.now, 1)), 0.4pt + muted)
      place(dx: c.now * width - 100pt, dy: -1em, box(width: 200pt, align(center, c.words.now)))
    }
    if c.what_if != none {
      path(((c.what_if, 0), (c.what_if, 1)), (paint: muted, thickness: 0.4pt, dash: "dashed"))
      place(dx: c.what_if * width + 3pt, dy: 2pt, c.words.what_if + " " + sym.arrow)
    }
  }))
  let keys = c.lines.enumerate().map(((index, series)) => (swatch(pen(index, series.colour)), series.name))
  if c.fitted.len() > 0 { keys.insert(0, (swatch(0.7pt + ink), c.words.fit)) }
  if c.set_aside.len() > 0 { keys.insert(0, (box(baseline: -0.1em, ring), c.words.set_aside)) }
  if c.data.len() > 0 { keys.insert(0, (box(baseline: -0.15em, dot), c.words.data)) }
  if c.capacity != none { keys.push((swatch(limit), c.words.capacity)) }
  keys.map(((mark, name)) => box(mark + h(3pt) + text(fill: ink, name)) + h(9pt, weak: true)).join(" ") + " " + c.caption
})

#let formula(source) = {
  show regex("[A-Za-zα-ω]+"): emph
  let (first, ..rest) = source.split("_{")
  [#first]
  for part in rest {
    let (below, ..after) = part.split("}")
    sub(typographic: false, below) + after.join()
  }
}

// With forecasts to lead with, the notice concerns only the scenarios, and stands beside them.
#let notice = if brief.notice != "" {
  block(width: 100%, inset: 7pt, fill: rgb("#fff4dc"), stroke: (left: 2.5pt + amber), sticky: true, strong(brief.notice))
}
#if brief.forecasts.len() == 0 { notice }

#heading(words.bottom_line)
#{
  set text(size: if brief.forecasts.len() > 0 { 1.04em } else { 1.13em })
  let (first, ..rest) = brief.bottom_line
  list(strong(first), ..rest)
}
#if brief.warnings.len() > 0 { text(size: 0.92em, fill: amber, words.caution) }

#if brief.forecasts.len() > 0 {
  heading(words.forecasts)
  set text(size: 0.9em)
  table(
    columns: (auto, auto, 1fr),
    align: (left + horizon, right + horizon, left + horizon),
    inset: (x: 5pt, y: 3.5pt),
    fill: tint,
    stroke: (x: none, y: 1pt + white),
    ..brief.forecasts.map(((what, value, span, record)) => (what, strong(value) + " " + bracket(span), small(record))).flatten(),
  )
}

#if brief.key_numbers.len() > 0 {
  heading(words.key_numbers)
  let count = brief.key_numbers.len()
  grid(
    columns: (1fr,) * if count > 4 { 3 } else { count },
    gutter: 4pt,
    inset: (x: 7pt, y: 6pt),
    ..brief.key_numbers.map(number => grid.cell(fill: tint, {
      text(size: 1.5em, weight: "bold", number.value) + " " + box(bracket(number.span))
      linebreak()
      text(size: 0.88em, number.label)
    })),
  )
}

#heading(words.scenarios)
#if brief.forecasts.len() > 0 { notice }
#block(breakable: false, {
  text(size: 0.9em, weight: "bold", brief.chart.title)
  chart(brief.chart, if brief.table.rows.len() > 4 or brief.forecasts.len() > 0 { 42mm } else { 54mm } * brief.size / 10)
})

#block(breakable: false, above: 1em, {
  set text(size: 0.9em)
  set par(leading: 0.4em)
  let count = brief.table.header.len() - 1
  // A range sits beside its number if the widest entries leave room for that.
  let letters(cell) = calc.max((cell.value + cell.span).len(), (cell.change + cell.change_span).len(), 16)
  let roomy = range(count).map(x => calc.max(..brief.table.rows.map(row => letters(row.cells.at(x))))).sum() < 88
  let pair(value, span) = if span == "" { value } else if roomy { value + " " + box(bracket(span)) } else { lines(value, bracket(span)) }
  table(
    columns: (1fr,) + (auto,) * count,
    align: (x, y) => if x == 0 { left } else { right } + if y == 0 { bottom } else { top },
    inset: (x, y) => (left: if x == 0 { 0pt } else { (30pt, 30pt, 20pt, 14pt, 10pt, 7pt).at(count - 1) }, right: 0pt, y: 4pt),
    stroke: (x, y) => (bottom: if y == 0 { 0.7pt + ink } else { 0.3pt + rule }),
    table.header(..brief.table.header.map(label => box(width: if count < 4 { auto } else if count < 6 { 6.8em } else { 5.4em }, strong(label)))),
    ..brief.table.rows.enumerate().map(((index, row)) => (
      grid(columns: (19pt, 1fr), pad(top: 0.35em, line(length: 15pt, stroke: pen(index, row.colour))), row.name),
      ..row.cells.map(cell => lines(
        pair(cell.value, cell.span),
        if cell.change != "" { pair(text(size: 0.92em, fill: accent, cell.change), cell.change_span) },
      )),
    )).flatten(),
  )
  small(brief.table.note)
})

#if brief.options.len() > 0 {
  heading(words.options)
  list(..brief.options.map(((name, said)) => strong(name + ":") + " " + said))
}

#if brief.ending.flatten().len() > 0 {
  heading(words.ending)
  block(breakable: false, {
    let (opening, measures, closing) = brief.ending
    if opening.len() > 0 { par(opening.join(" ")) }
    list(..measures)
    if closing.len() > 0 { par(closing.join(" ")) }
  })
}

#heading(words.trust)
#block(breakable: brief.size < 10, grid(
  columns: (auto, 1fr),
  column-gutter: 10pt,
  row-gutter: 0.75em,
  ..brief.trust.map(((name, said)) => (strong(name), said)).flatten(),
  ..if brief.warnings.len() > 0 {
    (text(fill: amber, strong(words.warnings)), list(indent: 0pt, marker: text(fill: amber, sym.bullet), ..brief.warnings))
  },
  strong(words.assumptions),
  text(size: 0.92em, list(indent: 0pt, spacing: 0.5em, ..brief.assumptions)),
))

#heading(words.annex)
#block(breakable: brief.annex.values.len() > 30, {
  set text(size: 0.85em)
  let values = brief.annex.values
  let half = calc.ceil(values.len() / 2)
  let listing(rows) = grid(
    columns: (auto, 1fr, auto), align: (left, left, right), column-gutter: 6pt, row-gutter: 0.5em,
    ..rows.map(((symbol, meaning, value)) => (formula(symbol), text(fill: muted, meaning), value)).flatten(),
  )
  par(brief.annex.method)
  if brief.annex.equations.len() > 0 {
    block(width: 100%, inset: (y: 5pt), stroke: (y: 0.3pt + rule), grid(
      columns: (1fr, 1fr), column-gutter: 18pt, row-gutter: 0.6em,
      ..brief.annex.equations.map(equation => par(hanging-indent: 2em, formula(equation))),
    ))
  }
  grid(columns: (1fr, 1fr), column-gutter: 18pt, listing(values.slice(0, half)), listing(values.slice(half)))
})
