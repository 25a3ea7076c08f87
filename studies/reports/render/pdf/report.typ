// The layout of as_pdf.py's data. Its strings are shown, never evaluated.

#import "flow.typ": flow-chart
#import "plot.typ": draw, ink

#let data = json(bytes(sys.inputs.report))
#let muted = rgb("#55626f")
#let colours = ("met": rgb("#19633a"), "not met": rgb("#a12a1c"), "not assessed": rgb("#6d5200"), "with caveats": rgb("#6d5200"))
#let small(body) = text(7.2pt, fill: muted, body)
#let scripts = (
  "Arabic", "Hebrew", "Devanagari", "Bengali", "Tamil", "Telugu", "Gujarati", "Gurmukhi", "Kannada", "Malayalam",
  "Oriya", "Sinhala", "Thai", "Lao", "Khmer", "Myanmar", "Armenian", "Georgian", "Ethiopic", "CJK JP", "Symbols",
)

// No date, so that one report always gives the same bytes.
#set document(title: data.study + ": " + data.method, date: none)
#set text(
  font: ("Noto Sans", ..scripts.map(name => "Noto Sans " + name), "Arial", "Liberation Sans", "DejaVu Sans", "Noto Emoji"),
  size: 8.8pt, fill: ink, lang: "en", hyphenate: false,
)
#set par(leading: 0.55em, spacing: 0.9em)
#set page(
  paper: "a4",
  margin: (x: 20mm, top: 22mm, bottom: 22mm),
  header: if data.simulated != "" {
    block(width: 100%, fill: rgb("#ffe9a8"), inset: 4pt, align(center, text(8pt, weight: "bold", data.simulated)))
  },
  footer: context {
    line(length: 100%, stroke: 0.3pt + muted)
    v(-4pt)
    let signed = if data.signatures.len() > 0 [Signed] else [Not signed]
    small[bpvalidate #data.version · #signed · Data SHA-256 #data.data_sha256]
    h(1fr)
    box(small[Page #counter(page).display() of #counter(page).final().first()])
  },
)
#set heading(numbering: "1")
#show heading: set text(12pt)
#show heading: set block(above: 1.7em, below: 0.8em)

// A long code has nowhere to break, and would run into the next column.
#let breakable(body) = {
  show regex("[A-Za-z0-9_]{24,}"): run => run.text.clusters().map(box).join()
  body
}

#let tables = counter("tables")
#let figures = counter("figures")
#let numbered(name, count, title) = text(8.2pt)[*#name #context count.display().* #title]

// Each column gets room in proportion to its longest entry. Long texts wrap, so they count for less.
#let widths(data) = data.header.enumerate().map(((column, title)) => {
  let entries = data.rows.map(row => row.at(column)) + title.split(" ")
  let longest = calc.max(..entries.map(entry => entry.clusters().len()))
  let wraps = not data.figures.at(column) and longest > 20
  (3 + if wraps { calc.sqrt(20 * longest) } else { longest }) * 1fr
})

#let show-table(data) = block(above: 1.5em, below: 1.5em, breakable: data.rows.len() > 14, {
  let last = data.header.len() - 1
  let cell(column, value) = if data.has_results and column == last {
    box(text(fill: colours.at(value.trim(" †")), weight: "bold", value))
  } else if data.figures.at(column) { box(value) } else { breakable(value) }
  tables.step()
  set text(if last > 7 { 7pt } else { 7.6pt }, number-width: "tabular")
  set par(leading: 0.45em)
  table(
    columns: widths(data),
    align: (column, row) => (if data.figures.at(column) { right } else { left }) + (if row == 1 { bottom } else { top }),
    inset: (x: 3pt, y: 3pt),
    stroke: (_, row) => (top: (none, 0.8pt + ink, 0.4pt + ink).at(row, default: 0.2pt + luma(220))),
    // The title is part of the header, so that it repeats on each page.
    table.header(
      table.cell(colspan: last + 1, align: left, inset: (x: 0pt, bottom: 5pt), numbered("Table", tables, data.title)),
      ..data.header.map(title => text(weight: "bold", title)),
    ),
    ..data.rows.map(row => row.enumerate().map(((column, value)) => cell(column, value))).flatten(),
    table.hline(stroke: 0.8pt + ink),
  )
  for note in data.notes { block(above: 0.7em, small(note)) }
})

#let show-figure(data) = block(above: 1.3em, below: 1.5em, breakable: false, {
  figures.step()
  let plots = grid(columns: data.plots.map(_ => 1fr), ..data.plots.map(draw))
  figure(pdf.artifact(plots), alt: data.title, numbering: none)
  block(above: 0.5em)[#numbered("Figure", figures, data.title + ".") #small(data.caption)]
})

#let lines-in(flow) = flow.stages.map(each => each.among.len() + each.leaving.len()).sum()
#let show-flow(data) = block(above: 1.3em, below: 1.5em, breakable: lines-in(data) > 20, {
  figures.step()
  flow-chart(data.stages, breakable)
  block(above: 0.7em)[#numbered("Figure", figures, data.title + ".") #small(data.notes.join(" ", default: ""))]
})

#if data.font_notice != "" { block(small(data.font_notice)) }
#small(upper[Blood-pressure device study report])
#block(above: 1em, below: 1.1em, text(18pt, weight: "bold", breakable(data.method)))
#block(below: 1.3em, text(12pt, breakable(data.study)))
#if data.cover.len() > 0 { block(below: 1.3em, data.cover.map(breakable).join(linebreak())) }
#data.summary

#if data.opening != none {
  block(above: 1.2em, text(11pt, weight: "bold", data.opening.sentence))
  show-table(data.opening.table)
}
#for finding in data.findings {
  let colour = colours.at(finding.state)
  block(width: 100%, breakable: false, above: 1em, stroke: (left: 2.5pt + colour), inset: (left: 8pt, y: 3pt), {
    block(below: 0.7em, text(10pt, weight: "bold", fill: colour, finding.headline))
    finding.details.join(linebreak())
  })
}
#for caution in data.cautions { block(width: 100%, fill: rgb("#fff8e1"), inset: 6pt, caution) }
#for (who, ..rest) in data.signatures {
  block(width: 100%, breakable: false, stroke: 0.5pt + ink, inset: 7pt)[*#who* \ #small(rest.join(linebreak()))]
}
#block(above: 1.2em, context small(query(heading).map(each => {
  link(each.location(), box[#each.body, p.~#each.location().page()])
}).join[ · ]))

#for section in data.sections {
  heading(section.title)
  for each in section.blocks {
    if each.kind == "table" { show-table(each) }
    else if each.kind == "figure" { show-figure(each) }
    else if each.kind == "flow" { show-flow(each) }
    else { block(sticky: each != section.blocks.last(), each.text) }
  }
}
