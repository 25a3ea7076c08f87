// The layout of printing.py's data. Its strings are shown, never evaluated.

#let data = json(bytes(sys.inputs.report))
#let muted = rgb("#55626f")
#let small(body) = text(7.2pt, fill: muted, body)

#set document(title: data.study + ": " + data.documents.first().title, date: none)
// Other scripts fall back on whichever installed font has them.
#set text(font: "Noto Sans", size: 8.8pt, lang: "en", hyphenate: false, number-width: "tabular")
#set par(leading: 0.5em, spacing: 0.8em)
#show heading: set text(11pt)
#show heading: set block(above: 1.5em, below: 0.7em)
// A long code has nowhere to break, and would run into the next column.
#show regex("[A-Za-z0-9_]{16,}"): run => run.text.clusters().map(box).join()

#let show-facts(facts) = grid(
  columns: (1fr,) * 3, column-gutter: 5mm, row-gutter: 3mm,
  ..facts.map(((name, value)) => if value == "" {
    block(width: 100%, height: 9mm, stroke: (bottom: 0.5pt), small(name))
  } else [#small(name) \ #value]),
)

#let show-table(data) = {
  set text(if data.is_form { 8.8pt } else { 7.4pt })
  let tall(value) = if data.is_form { grid(columns: (0pt, 1fr), align: horizon, box(height: 5.2mm), value) } else { value }
  table(
    columns: data.columns.values().map(share => share * 1fr),
    inset: 3pt,
    stroke: if data.is_form { 0.5pt } else { (x: none, y: 0.2pt + luma(190)) },
    fill: (column, row) => if row == 0 { luma(238) } else if data.is_form and data.rows.at(row - 1).at(column) == "–" { luma(225) },
    table.header(..data.columns.keys().map(heading => text(7.4pt, weight: "bold", heading))),
    ..data.rows.flatten().map(value => table.cell(breakable: value.len() > 600, tall(value))),
  )
}

#for (index, each) in data.documents.enumerate() {
  let end = label("end-" + str(index))
  set page(
    paper: "a4",
    margin: (x: 16mm, top: 24mm, bottom: 20mm),
    header: {
      if data.simulated != "" {
        block(width: 100%, fill: rgb("#ffe9a8"), inset: 3pt, below: 4pt, align(center, text(8pt, weight: "bold", data.simulated)))
      }
      small(each.header)
    },
    footer: context grid(
      columns: (1fr, auto), column-gutter: 5mm,
      small(each.footer), small[Page #counter(page).display() of #counter(page).at(end).first()],
    ),
  )
  counter(page).update(1)
  block(below: 0.8em, text(16pt, weight: "bold", each.title))
  block(below: 1.2em, text(11pt, data.study))
  for section in each.sections {
    // A short form stays on one page with its instructions.
    let is-short = section.table == none or (section.table.is_form and section.table.rows.len() < 17)
    block(width: 100%, above: 1.5em, breakable: not is-short, {
      if section.title != "" { heading(section.title) }
      for note in section.notes { block(sticky: true, note) }
      if section.facts.len() > 0 { show-facts(section.facts) }
      if section.table != none { show-table(section.table) }
    })
  }
  if data.font_notice != "" { block(small(data.font_notice)) }
  [#metadata(none)#end]
}
