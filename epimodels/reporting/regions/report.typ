// Layout only.
#import "../brief/look.typ": *
#let report = content
#let words = report.headings
#let rising = rgb("#b04700")
#show: paper

// A very long word may break anywhere, or it would run off the page or into the next column.
#let broken(word) = word.text.clusters().join(sym.zws)
#show regex("\p{L}{30,}"): broken

#let diamond = box(baseline: 0.05em, polygon(
  fill: rgb(report.alert_colour), stroke: 0.5pt + ink, (3.5pt, 0pt), (7pt, 3.5pt), (3.5pt, 7pt), (0pt, 3.5pt),
))
#let swatch(colour) = box(baseline: 0.15em, rect(width: 8pt, height: 8pt, fill: colour))
#let key(entries) = text(size: 0.82em, entries.map(((mark, label)) => box(mark + h(3pt) + label)).join(h(9pt)))

// From the form #rrggbb, or rgba(red,green,blue,opacity).
#let paint(colour) = if colour.starts-with("#") { rgb(colour) } else {
  let (red, green, blue, opacity) = colour.slice(5, -1).split(",")
  rgb(int(red), int(green), int(blue), float(opacity) * 100%)
}

#let tile-map(map) = layout(size => {
  let last(axis) = calc.max(..map.tiles.map(tile => tile.at("at").at(axis)))
  let (width, height) = (size.width / (last(0) + 1), 23pt)
  set text(size: 8pt)
  set par(leading: 0.3em)
  block(width: 100%, height: height * (last(1) + 1), for tile in map.tiles {
    let ((column, row), (fill, pen)) = (tile.at("at"), tile.colours.map(paint))
    place(dx: column * width, dy: row * height, block(width: width - 1.5pt, height: height - 1.5pt, fill: fill, radius: 1.5pt, {
      align(center + horizon, text(fill: pen, tile.name + if tile.mark != "" { linebreak() + tile.mark }))
      if tile.alert { place(bottom + right, dx: -2pt, dy: -2pt, diamond) }
    }))
  })
  let alerts = if map.tiles.any(tile => tile.alert) { ((diamond, words.alert),) }
  key(map.key.map(((label, colour)) => (swatch(paint(colour)), label)) + alerts)
})

#let heat-map(heat) = layout(size => {
  set text(size: 7.5pt)
  let gutter = calc.max(..heat.names.map(name => measure(name).width)) + 5pt
  let (width, height) = ((size.width - gutter - 14pt) / heat.cells.first().len(), 9pt)
  let colours = heat.key.map(entry => paint(entry.at(1)))
  let foot = height * heat.names.len()
  block(width: 100%, height: foot + 11pt, {
    for (row, cells) in heat.cells.enumerate() {
      place(dy: row * height + 1.5pt, box(width: gutter - 4pt, align(right, heat.names.at(row))))
      for (column, shade) in cells.enumerate().filter(cell => cell.at(1) >= 0) {
        place(dx: gutter + column * width, dy: row * height, rect(width: width - 0.5pt, height: height - 0.5pt, fill: colours.at(shade)))
      }
    }
    for (column, label) in heat.ticks {
      let x = gutter + (column + 0.5) * width
      place(dx: x, dy: foot, line(angle: 90deg, length: 2.5pt, stroke: 0.6pt + muted))
      place(dx: x - 40pt, dy: foot + 5pt, box(width: 80pt, align(center, text(fill: muted, label))))
    }
  })
  set text(size: 10pt)
  key(heat.key.zip(colours).map(((entry, colour)) => (swatch(colour), entry.first()))) + h(9pt) + small(heat.note)
})

// On two lines, to leave the names more room.
#let in-two(label) = {
  let (first, ..rest) = label.split(" ")
  if rest.len() > 1 { first += " " + rest.remove(0) }
  first + if rest.len() > 0 { linebreak() + rest.join(" ") }
}

#let cell(row, column, roomy) = {
  let value = row.at(column)
  if value == "" { return }
  if column == "curve" { return image(bytes(value), format: "svg", height: 13pt) }
  if column == "rank" { return text(fill: muted, value) }
  if column == "alert" { return if row.alerted { box(diamond + " " + strong(words.yes)) } else { small(in-two(value)) } }
  if column == "trend" {
    let said = box(box(width: 1em, row.mark) + value)
    return if row.rising { text(fill: rising, strong(said)) } else if row.told { said } else { small(said) }
  }
  if column == "name" {
    return {
      show regex("\S{18,}"): broken
      if row.total { strong(value) } else { value }
    }
  }
  let (number, ..span) = value.split(" (")
  box(number + if span.len() > 0 { (if roomy { " " } else { linebreak() }) + small("(" + span.first()) })
}

#let ranked(columns, rows) = {
  set text(size: 0.88em)
  set par(leading: 0.35em)
  let keys = columns.map(column => column.first())
  // A range stands under its number if the widest would leave the names no room.
  let roomy = rows.all(row => (row.ahead + row.month).len() < if "rate" in keys { 28 } else { 34 })
  table(
    columns: keys.map(key => if key == "name" { 1fr } else { auto }),
    align: (x, y) => if keys.at(x) in ("rank", "latest", "rate") { right } else { left } + if y == 0 { bottom } else { horizon },
    inset: (x, y) => (x: 4pt, y: if keys.at(x) == "curve" and y > 0 { 1pt } else { 3.5pt }),
    stroke: none,
    table.header(
      ..columns.map(((key, label)) => strong(in-two(label))),
      table.hline(stroke: 0.7pt + ink),
    ),
    ..rows.map(row => {
      let fill = if row.total { tint }
      keys.map(key => table.cell(fill: fill, breakable: false, cell(row, key, roomy)))
      if row.note != "" {
        let indent = keys.position(key => key == "name")
        (table.cell(fill: fill, inset: 0pt, none),) * indent
        (table.cell(colspan: keys.len() - indent, fill: fill, inset: (x: 4pt, top: 0pt, bottom: 3pt), align: left, small(row.note)),)
      }
      (table.hline(stroke: 0.3pt + rule),)
    }).flatten(),
  )
}

#{
  let (answer, ..rest) = report.bottom_line
  block(width: 100%, inset: 8pt, fill: tint, stroke: (left: 2.5pt + accent), text(size: 1.25em, strong(answer)))
  if report.file_warnings.len() > 0 { text(fill: amber, strong(list(..report.file_warnings))) }
  list(..rest)
}
#if report.warnings.len() > 0 { text(size: 0.92em, fill: amber, words.caution) }

#if report.map != none { block(breakable: false, above: 1.2em, tile-map(report.map)) }

#if report.table.rows.len() > 0 {
  heading(words.table)
  ranked(report.table.columns, report.table.rows)
  par(small(report.caption))
  if report.left_out != "" { par(text(size: 0.92em, report.left_out)) }
}

#if report.heat != none {
  heading(report.heat.title)
  block(breakable: false, heat-map(report.heat))
}

#heading(words.trust)
#block(breakable: false, {
  set text(size: 0.9em)
  let listed(name, texts, colour) = if texts.len() > 0 {
    (text(fill: colour, strong(name)), list(indent: 0pt, marker: text(fill: colour, sym.bullet), ..texts))
  }
  grid(
    columns: (auto, 1fr),
    column-gutter: 10pt,
    row-gutter: 0.75em,
    ..listed(words.warnings, report.warnings, amber),
    ..listed(words.failures, report.failures, ink),
    ..report.notes.map(((name, said)) => (strong(name), said)).flatten(),
  )
})
