package main

import (
	"cmp"
	"fmt"
	"html"
	"slices"
	"strings"
)

const (
	margin     = 16
	namesWidth = 60
	panelWidth = 192
	barsWidth  = 120 // the rest of a panel is for the longest bar's number
	lineHeight = 20
	width      = 2*margin + namesWidth + len(panels)*panelWidth
)

var panels = [...]struct {
	title, column, unit string
	scale               float64
}{
	{"First ingest", "first_s", "s", 1},
	{"Later version", "later_s", "s", 1},
	{"Restore", "restore_s", "s", 1},
	{"Whole store", "store_bytes", "MB", 1e6},
}

var titles = map[string]string{
	"trees":   "Linux source trees",
	"tars":    "Linux source tars",
	"headers": "Linux header releases",
	"random":  "One incompressible file, with edits",
}

// The picture has a background of its own, since a page's theme need not be the system's.
const style = `<style>
text { font: 13px system-ui, sans-serif; fill: #1f2328 }
.page { fill: #fff } .title { font-weight: 600 } .note { fill: #59636e }
.ours { fill: #0969da } .peer { fill: #afb8c1 }
@media (prefers-color-scheme: dark) {
  text { fill: #e6edf3 } .page { fill: #0d1117 } .note { fill: #9198a1 }
  .ours { fill: #4493f8 } .peer { fill: #59636e }
}
</style>`

// canvas is filled from the top down; y is the baseline of the current line.
type canvas struct {
	strings.Builder
	y int
}

func (c *canvas) text(x int, class, text string) {
	fmt.Fprintf(c, "<text x=\"%d\" y=\"%d\" class=\"%s\">%s</text>\n", x, c.y, class, html.EscapeString(text))
}

func draw(all []*series) string {
	c := &canvas{y: margin + lineHeight/2}
	for i, p := range panels {
		c.text(panelLeft(i), "title", p.title)
	}
	for _, s := range all {
		c.y += lineHeight * 3 / 2
		c.text(margin, "title", cmp.Or(titles[s.name], s.name))
		for _, tool := range s.tools {
			c.y += lineHeight
			c.bars(s, tool)
		}
	}
	c.y += lineHeight * 3 / 2
	c.text(margin, "note", "Shorter is better. Each group of bars has its own scale, from zero. "+encryptionNote(all[0].tools))
	return fmt.Sprintf(`<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" role="img">
<title>Time and space of hdedup and its peers</title>
%s
<rect class="page" width="100%%" height="100%%" rx="6"/>
%s</svg>
`, width, c.y+margin, style, c.String())
}

func panelLeft(i int) int { return margin + namesWidth + i*panelWidth }

func (c *canvas) bars(s *series, tool string) {
	class := "peer"
	if tool == "hdedup" {
		class = "ours"
	}
	c.text(margin, "name", tool)
	for i, p := range panels {
		value, longest := s.results[tool][p.column], 1e-9
		for _, other := range s.tools {
			longest = max(longest, s.results[other][p.column])
		}
		length := barsWidth * value / longest
		fmt.Fprintf(c, "<rect x=\"%d\" y=\"%d\" width=\"%.1f\" height=\"14\" class=\"%s\"/>\n", panelLeft(i), c.y-12, length, class)
		c.text(panelLeft(i)+int(length)+5, "value", number(value/p.scale)+" "+p.unit)
	}
}

func number(value float64) string {
	switch {
	case value < 1:
		return fmt.Sprintf("%.2f", value)
	case value < 100:
		return fmt.Sprintf("%.1f", value)
	}
	return fmt.Sprintf("%.0f", value)
}

func encryptionNote(tools []string) string {
	names := slices.DeleteFunc(slices.Clone(tools), func(tool string) bool { return tool != "restic" && tool != "kopia" })
	switch len(names) {
	case 0:
		return ""
	case 1:
		return names[0] + " also encrypts."
	}
	return strings.Join(names, " and ") + " also encrypt."
}
