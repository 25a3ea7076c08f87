// A flow chart: stages down the left, and those who leave between two stages on the right.

#import "plot.typ": ink

#let rule = 0.5pt + ink
#let boxed(body) = block(width: 100%, stroke: rule, inset: 6pt, body)
#let head(..corners) = polygon(fill: ink, ..corners)

#let flow-chart(stages, breakable) = {
  set text(7.8pt)
  let lines(counts) = counts.map(((words, count)) => [#breakable(words) (n~=~#count)]).join(linebreak())
  for (index, stage) in stages.enumerate() {
    block(width: 44%, spacing: 0pt, boxed(align(center, {
      strong[#stage.title (n~=~#stage.count)]
      if stage.among.len() > 0 { linebreak() + lines(stage.among) }
    })))
    if index + 1 < stages.len() {
      let leaves = stage.leaving.len() > 0
      block(spacing: 0pt, grid(
        columns: (22%, 30%, 48%),
        grid.vline(x: 1, stroke: rule),
        [],
        grid.cell(align: horizon, if leaves {
          line(length: 100%, stroke: rule)
          place(right + horizon, head((0pt, 0pt), (5pt, 2.5pt), (0pt, 5pt)))
        }),
        pad(y: 9pt, if leaves { boxed(lines(stage.leaving)) }),
      ))
      block(spacing: 0pt, place(dx: 22% - 2.5pt, dy: -5pt, head((0pt, 0pt), (5pt, 0pt), (2.5pt, 5pt))), width: 100%)
    }
  }
}
