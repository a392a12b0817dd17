// What the PDFs share. Every word arrives as a JSON string and is never evaluated.
#let content = json(bytes(sys.inputs.content))
#let (ink, muted, accent, tint, rule) = ("#1d2733", "#56616d", "#17699e", "#eef4f8", "#c9d1d9").map(rgb)
#let amber = rgb("#9a5b00")

#let small(body) = text(size: 0.82em, fill: muted, body)
#let bracket(span) = if span != "" { small("(" + span + ")") }

#let paper(body) = {
  let words = content.headings
  set document(title: content.title, date: none)
  set text(font: "Libertinus Serif", size: content.size * 1pt, lang: content.language, fill: ink, ligatures: false)
  set par(leading: 0.52em, spacing: 0.75em)
  set list(indent: 0.2em, spacing: 0.6em, marker: text(fill: accent, sym.bullet))
  set page(
    paper: "a4",
    margin: (x: 18mm, top: 15mm, bottom: 17mm),
    footer: context text(size: 7.5pt, fill: muted, words.made + h(1fr) + counter(page).display("1 / 1", both: true)),
  )
  show heading: set text(size: content.size * 1.2pt, fill: accent)
  show heading: set block(above: 1.25em, below: 0.6em)
  show title: set text(size: if content.title.len() > 90 { 14pt } else { 21pt })

  par(text(size: 0.85em, fill: accent, weight: "bold", tracking: 0.08em, upper(words.kind)))
  v(-0.35em)
  title(content.title)
  if content.byline.len() > 0 { par(text(size: 1.05em, fill: muted, content.byline.join("  ·  "))) }
  block(above: 0.8em, line(length: 100%, stroke: 1pt + accent))
  body
  context [#metadata(counter(page).final().first()) <pages>]
}
