// Every string comes from report.json and is set as text.
#let data = json("report.json")
#let navy = rgb("#14375e")
#let grey = rgb("#555555")
#let rule = rgb("#c4ccd6")
#let tones = (
  pass: (rgb("#14602f"), rgb("#e1f2e6")),
  fail: (rgb("#a01226"), rgb("#fbe2e4")),
  unknown: (rgb("#6f5200"), rgb("#fdf1cc")),
  muted: (grey, rgb("#f0f0f0")),
)
// IPAexGothic has one weight, so bold is an outline.
#let bold(body, fill: black) = text(fill: fill, stroke: 0.028em + fill, body)

#set document(title: data.title + " - " + data.subtitle, date: none)
#set text(font: ("IPAexGothic", "DejaVu Sans"), size: 9.5pt, lang: data.language, hyphenate: false)
#set par(leading: 0.7em, spacing: 1em)
#set page(
  paper: "a4",
  margin: (x: 18mm, top: 22mm, bottom: 20mm),
  header: context {
    set text(size: 7.5pt, fill: grey)
    grid(columns: (1fr, 2fr), gutter: 4mm, if here().page() > 1 + int(data.cover != ()) { data.title }, align(right, data.notice))
  },
  footer: context {
    set text(size: 7.5pt, fill: grey)
    grid(columns: (1fr, auto), gutter: 8mm, data.footer, counter(page).display("1 / 1", both: true))
  },
)
#show heading.where(level: 1): it => block(
  width: 100%, above: 2em, below: 1em, inset: (bottom: 5pt), stroke: (bottom: 0.8pt + navy), sticky: true,
  text(size: 13pt, bold(it.body, fill: navy)),
)
#show heading.where(level: 2): it => block(
  above: 1.5em, below: 0.8em, sticky: true, text(size: 10.5pt, bold(it.body, fill: navy)),
)

#show regex("\u{e000}[^\u{e000}\u{e001}]*\u{e001}"): it => box(it.text.slice(3, -3)) // a number stays with its unit

#let cell((words, tone)) = if tone == "" { words } else {
  table.cell(fill: tones.at(tone).at(1), bold(words, fill: tones.at(tone).at(0)))
}

#let show-table(it) = block(above: 1.3em, below: 1.3em, breakable: it.rows.len() > 8 or it.rows.any(row => row.any(((words, _)) => words.len() > 200)), {
  if it.caption != "" { block(sticky: true, below: 0.7em, text(size: 8.5pt, bold(it.caption))) }
  let roomy = it.caption == "" and it.rows.len() < 9
  set text(size: if roomy { 8.5pt } else { 8pt })
  set par(leading: if roomy { 0.6em } else { 0.5em })
  set table.cell(breakable: false)
  table(
    columns: it.widths.map(width => width * 1fr),
    align: it.align.map(side => horizon + (left: left, right: right, center: center).at(side)),
    inset: (x, _) => (
      left: if x > 0 and it.align.at(x) == "left" and it.align.at(x - 1) == "right" { 9pt } else { 4pt },
      right: 4pt,
      y: if roomy { 6.5pt } else { 4pt },
    ),
    stroke: (_, y) => (bottom: 0.4pt + rule),
    table.header(..it.headings.map(words => table.cell(fill: navy, text(fill: white, words)))),
    ..it.rows.map(row => row.map(cell)).flatten(),
  )
})

#if data.cover != () {
  page(header: align(right, text(size: 7.5pt, fill: grey, data.notice)), footer: none, {
    v(1fr)
    align(center, text(size: 26pt, bold(data.title, fill: navy)) + parbreak() + text(size: 15pt, data.subtitle))
    v(1fr)
    pad(x: 20mm, text(size: 12pt, table(
      columns: (auto, 1fr), inset: 9pt, stroke: (_, _) => (bottom: 0.4pt + rule),
      ..data.cover.map(((name, value)) => (text(fill: grey, name), value)).flatten(),
    )))
    v(1fr)
  })
  counter(page).update(1)
}
#block(below: 0.9em, text(size: 20pt, bold(data.title, fill: navy)))
#block(width: 100%, inset: (bottom: 8pt), stroke: (bottom: 1.6pt + navy), text(size: 12pt, data.subtitle))

#for (it, next) in data.blocks.zip(data.blocks.slice(1) + ((kind: ""),)) {
  if it.kind == "Heading" {
    if it.new_page { pagebreak(weak: true) }
    heading(level: it.level, it.text)
  } else if it.kind == "Paragraph" {
    let leads = not it.small and next.kind in ("Table", "Figure", "Facts")
    block(sticky: leads, par(if it.small { text(size: 8pt, fill: grey, it.text) } else { it.text }))
  } else if it.kind == "Banner" {
    let (ink, paper) = tones.at(it.tone)
    block(width: 100%, fill: paper, stroke: (left: 4pt + ink), inset: (x: 12pt, y: 9pt), breakable: false, {
      block(below: 0.8em, text(size: 12.5pt, bold(it.title, fill: ink)))
      it.text
    })
  } else if it.kind == "Facts" {
    set text(size: 8.5pt)
    block(breakable: false, grid(
      columns: (36mm, 1fr), row-gutter: 0.75em, column-gutter: 3mm,
      ..it.rows.map(((name, value)) => (text(fill: grey, name), value)).flatten(),
    ))
  } else if it.kind == "Table" {
    show-table(it)
  } else if it.kind == "Figure" {
    block(breakable: false, above: 1.2em, below: 1.4em, {
      image(str(it.number) + ".svg", width: 100%, alt: it.caption)
      block(above: 0.5em, width: 100%, align(center, text(size: 8.5pt, it.caption)))
    })
  } else if it.kind == "Contents" {
    // Page one is the verdict's alone. What spills over from it shares the contents' page.
    // The mark stays before the break: here() would move with it, and the page numbers would never settle.
    [#block(height: 0pt, spacing: 0pt, hide[.]) <verdict-end>]
    context if counter(page).at(<verdict-end>) == (1,) { pagebreak(weak: true) }
    outline(title: it.title, depth: 1)
  }
}
