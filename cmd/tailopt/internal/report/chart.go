package report

import (
	"fmt"
	"html/template"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

var (
	blue     = rgb(0x2563b0)
	paleBlue = rgb(0xa9c6ea)
	red      = rgb(0xcf4a35)
	paleRed  = rgb(0xeeb9ae)
	orange   = rgb(0xe08a1e)
	green    = rgb(0x2f9163)
	ink      = rgb(0x1d2430)
	slate    = rgb(0x566072)
	grey     = rgb(0xc3c9d3)
	faint    = rgb(0xeceef2)

	// palette tells series apart.
	palette = []color.NRGBA{blue, orange, green, red, rgb(0x8560b5), rgb(0x4bb5c9), rgb(0xc9b228), rgb(0xd877ad), rgb(0x8a5f43), rgb(0x9ac46a)}
)

func rgb(hex uint32) color.NRGBA {
	return color.NRGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 255}
}

// A chart is sized in the page's pixels at its full width.
const (
	pageWidth   = 1078
	chartGap    = 28
	chartHeight = 270
)

// A chart is a plot in the report's style. Its title and legend are HTML, where
// long names can wrap.
type chart struct {
	*plot.Plot
	title  string
	legend []legendEntry
	height vg.Length
}

type legendEntry struct{ Name, Shape, Colour string }

// A drawing is a finished chart.
type drawing struct {
	Title  string
	Across int
	SVG    template.HTML
	Legend []legendEntry
}

func newChart(title, xLabel, yLabel string) *chart {
	c := &chart{Plot: plot.New(), title: title, height: chartHeight}
	c.BackgroundColor = nil
	c.X.Label.Text, c.Y.Label.Text = shorten(xLabel, 50), shorten(yLabel, 36)
	face := font.Font{Typeface: "Liberation", Variant: "Sans", Size: 12}
	for _, axis := range []*plot.Axis{&c.X, &c.Y} {
		axis.Label.TextStyle.Font, axis.Label.TextStyle.Color, axis.Label.Padding = face, slate, 6
		axis.Tick.Label.Font, axis.Tick.Label.Color = face, slate
		axis.Color, axis.Width, axis.Padding = grey, 1, 0
		axis.Tick.Color, axis.Tick.Width, axis.Tick.Length = grey, 1, 4
		axis.Tick.Marker = new(roundTicks)
	}
	rule := draw.LineStyle{Color: faint, Width: 1}
	c.Add(&plotter.Grid{Vertical: rule, Horizontal: rule})
	return c
}

// explain adds an entry to the legend. The shape is a class of the style sheet.
func (c *chart) explain(name, shape string, colour color.NRGBA) {
	c.legend = append(c.legend, legendEntry{name, shape, fmt.Sprintf("#%02x%02x%02x", colour.R, colour.G, colour.B)})
}

func finite(points plotter.XYs) plotter.XYs {
	return slices.DeleteFunc(slices.Clone(points), func(p plotter.XY) bool { return plotter.CheckFloats(p.X, p.Y) != nil })
}

// line joins points. The caller may restyle it.
func (c *chart) line(points plotter.XYs, colour color.Color) *plotter.Line {
	line := &plotter.Line{XYs: finite(points), LineStyle: draw.LineStyle{Color: colour, Width: 2}}
	if len(line.XYs) > 0 {
		c.Add(line)
	}
	return line
}

// guide draws a thin dashed line, for reference.
func (c *chart) guide(from, to plotter.XY, colour color.Color) {
	line := c.line(plotter.XYs{from, to}, colour)
	line.Width, line.Dashes = 1.3, []vg.Length{5, 3}
}

func (c *chart) dots(points plotter.XYs, colour color.Color, radius vg.Length) {
	c.Add(&plotter.Scatter{XYs: finite(points), GlyphStyle: draw.GlyphStyle{Color: colour, Radius: radius, Shape: draw.CircleGlyph{}}})
}

// curve is a line with its points marked, while they are few enough to tell apart.
func (c *chart) curve(points plotter.XYs, colour color.Color) *plotter.Line {
	if len(points) <= 60 {
		c.dots(points, colour, 3)
	}
	return c.line(points, colour)
}

func (c *chart) area(colour color.Color, outlines ...plotter.XYs) {
	for _, outline := range outlines {
		if outline = finite(outline); len(outline) > 2 {
			c.Add(&plotter.Polygon{XYs: []plotter.XYs{outline}, Color: colour})
		}
	}
}

func rectangle(x0, y0, x1, y1 float64) plotter.XYs {
	return plotter.XYs{{X: x0, Y: y0}, {X: x1, Y: y0}, {X: x1, Y: y1}, {X: x0, Y: y1}}
}

func zip(xs, ys []float64) plotter.XYs {
	points := make(plotter.XYs, min(len(xs), len(ys)))
	for i := range points {
		points[i] = plotter.XY{X: xs[i], Y: ys[i]}
	}
	return points
}

// newRowChart has a labelled row for each name, the first at the top. Row i is at y = −i.
func newRowChart(title, xLabel string, names []string) *chart {
	c := newChart(title, xLabel, "")
	c.height = vg.Length(20*len(names) + 60)
	var ticks plot.ConstantTicks
	for i, name := range names {
		ticks = append(ticks, plot.Tick{Value: -float64(i), Label: shorten(name, 24)})
	}
	c.Y.Tick.Marker, c.Y.Tick.Label.Color = ticks, ink
	c.line(plotter.XYs{{Y: 0.6}, {Y: 0.4 - float64(len(names))}}, slate).Width = 1
	return c
}

// bar draws the k-th of count bars that share a row.
func (c *chart) bar(row, k, count int, value float64, colour color.Color) {
	const thickness = 0.72
	top := -float64(row) + thickness*(0.5-float64(k)/float64(count))
	c.area(colour, rectangle(0, top, value, top-thickness/float64(count)))
}

func (c *chart) draw(across int) drawing {
	width := (pageWidth - chartGap*(across-1)) / across
	fit(&c.X, 3+width/110)
	fit(&c.Y, int(c.height)/32)
	canvas := vgsvg.New(vg.Length(width), c.height)
	c.Draw(draw.Crop(draw.New(canvas), 0, -8, 0, -4))
	var text strings.Builder
	_, _ = canvas.WriteTo(&text) // A Builder cannot fail.
	_, svg, _ := strings.Cut(text.String(), "<svg")
	return drawing{Title: c.title, Across: across, SVG: template.HTML("<svg" + svg), Legend: c.legend}
}

// fit gives an axis of plain numbers its count of steps, a margin around the
// data, and a range if they have none.
func fit(axis *plot.Axis, steps int) {
	ticks, plain := axis.Tick.Marker.(*roundTicks)
	if !plain {
		return
	}
	ticks.steps = steps
	if axis.Min > axis.Max {
		axis.Min, axis.Max = 0, 1
	}
	size := max(math.Abs(axis.Min), math.Abs(axis.Max))
	margin := 0.03 * (axis.Max - axis.Min)
	switch {
	case size < 1e-300:
		margin = 1
	case margin < 1e-12*size:
		margin = 0.1 * size
	}
	axis.Min, axis.Max = axis.Min-margin, axis.Max+margin
}

// annotate labels points, passing over any that would touch the label before.
func (c *chart) annotate(points plotter.XYs, texts []string) {
	labels := &plotter.Labels{Offset: vg.Point{X: -5, Y: 5}}
	style := c.X.Tick.Label
	style.XAlign, style.YAlign = draw.XRight, draw.YBottom
	for i, at := range points {
		if n := len(labels.XYs); n == 0 || math.Abs(at.X-labels.XYs[n-1].X) > (c.X.Max-c.X.Min)/50 || math.Abs(at.Y-labels.XYs[n-1].Y) > (c.Y.Max-c.Y.Min)/20 {
			labels.XYs, labels.Labels, labels.TextStyle = append(labels.XYs, at), append(labels.Labels, texts[i]), append(labels.TextStyle, style)
		}
	}
	c.Add(labels)
}
