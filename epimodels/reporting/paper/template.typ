// Layout only.
#import "../brief/look.typ": *
#show: paper
#set heading(numbering: "1.1")
#show heading.where(level: 2): set text(size: content.size * 1pt, fill: ink)

#let formula(node) = if type(node) == str { $#symbol(node)$.body } else if type(node) == array {
  node.map(formula).sum(default: [])
} else {
  let part(key) = if key in node { formula(node.at(key)) }
  let kind = node.kind
  if kind == "scripts" { math.attach(part("body"), b: part("_"), t: part("^"), tr: if "'" in node { math.primes(1) }) }
  else if kind == "fraction" { math.frac(part("above"), part("below")) }
  else if kind == "fenced" { math.lr(part("body")) }
  else if kind == "matrix" { math.mat(column-gap: 1em, row-gap: 0.45em, ..node.rows.map(row => row.map(formula))) }
  else if kind == "root" { math.sqrt(part("body")) }
  else if kind == "tilde" { math.accent(part("body"), sym.tilde) }
  else if kind == "bold" { math.bold(part("body")) }
  else if kind == "space" { h(node.width * 1em) }
  else if kind == "italic" { math.italic(text(node.text)) }
  else if kind == "operator" { math.op(node.text) }
  else { math.class("normal", text(node.text)) }
}

// What cannot be broken is shrunk to fit. After the first piece, a leading sign is a binary operator.
#let piece(node, first, width) = {
  set text(top-edge: "bounds", bottom-edge: "bounds")
  let lead = if not first { math.class("normal", box()) }
  let drawn = box(math.equation(math.display(lead + formula(node))))
  let natural = measure(drawn).width
  if natural > width { box(scale(width / natural * 100%, reflow: true, box(width: natural + 1pt, drawn))) } else { drawn }
}

#let maths(b) = pad(left: 1.5em, layout(size => {
  set par(hanging-indent: if b.apart { 0em } else { 2em }, leading: 0.8em, spacing: 0.9em)
  for line in b.lines {
    let pieces = line.enumerate().map(((i, node)) => piece(node, b.apart or i == 0, size.width - 24pt))
    par(pieces.join(if b.apart { h(2.2em, weak: true) + sym.zws } else { sym.zws }))
  }
}))

#let grid-of(b) = {
  set text(size: 0.88em)
  let (header, ..rows) = b.rows
  table(
    columns: b.widths.map(width => width * 100%),
    align: b.numeric.map(numeric => if numeric { right } else { left }),
    inset: (x: 4pt, y: 3pt),
    stroke: (x, y) => (bottom: if y == 0 { 0.6pt + ink } else { 0.3pt + rule }),
    table.header(..header.map(strong)),
    ..rows.flatten(),
  )
}

#let plot(b) = block(breakable: false, above: 1.2em, below: 1.2em, layout(size => {
  set text(size: 0.85em)
  let (gutter, height) = (24mm, b.height * 1cm)
  let width = size.width - gutter - 8mm
  let at(point) = (point.at(0) * width, (1 - point.at(1)) * height)
  let pen(c) = (paint: rgb(c.colour), thickness: 1.1pt, dash: if c.dashed { "dashed" }, join: "round")
  pad(left: gutter, bottom: 26pt, block(width: width, height: height, stroke: (left: 0.5pt, bottom: 0.5pt), {
    for (y, label) in b.y_ticks {
      place(line(start: at((0, y)), end: at((1, y)), stroke: 0.3pt + rule))
      place(dx: -gutter, dy: (1 - y) * height - 0.35em, box(width: gutter - 4pt, align(right, label)))
    }
    for (x, label) in b.x_ticks {
      place(line(start: at((x, 0)), end: at((x, 1)), stroke: 0.3pt + rule))
      place(dx: x * width - 40pt, dy: height + 4pt, box(width: 80pt, align(center, label)))
    }
    place(dy: height + 17pt, box(width: width, align(center, b.x_title)))
    place(horizon, dx: -gutter, rotate(-90deg, reflow: true, b.y_title))
    for c in b.curves {
      let (first, ..rest) = c.points.map(at)
      let look = if c.fill { (fill: rgb(c.colour)) } else { (stroke: pen(c)) }
      place(curve(..look, curve.move(first), ..rest.map(point => curve.line(point))))
    }
  }))
  let named = b.curves.filter(c => c.name != "").dedup(key: c => c.name)
  let swatch(c) = box(baseline: -0.25em, line(length: 15pt, stroke: pen(c)))
  pad(left: gutter, {
    if named.len() > 0 { par(named.map(c => box(swatch(c) + h(3pt) + c.name) + h(9pt, weak: true)).join(" ")) }
    par(text(fill: muted, b.caption))
  })
}))

#for (b, next) in content.blocks.zip(content.blocks.slice(1) + ((kind: "Heading"),)) {
  if b.kind == "Heading" { heading(level: b.level, b.text) }
  else if b.kind == "Maths" { block(above: 0.9em, below: 1em, maths(b)) }
  else if b.kind == "Table" { block(above: 1em, below: 1em, breakable: b.rows.len() > 12, grid-of(b)) }
  else if b.kind == "Plot" { plot(b) }
  else if b.warning { block(width: 100%, inset: (left: 7pt, y: 2pt), stroke: (left: 2pt + amber), b.text) }
  else { block(sticky: next.kind in ("Maths", "Plot"), b.text) }
}
