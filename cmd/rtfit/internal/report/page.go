// Package report turns results into what people read: a page of HTML, or text for a terminal.
package report

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/rtfit/rtfit/cmd/rtfit/internal/figure"
	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/internal/base/files"
)

// A Page is a report.
type Page struct {
	Title, Subtitle string
	Sections        []Section
	Live            bool // it keeps itself up to date from the server that sent it
	// numberedFirst are the figures whose files come first, in this order, wherever the page has them.
	numberedFirst []*figure.Figure
}

// A Section is a heading with what falls under it, in this order.
type Section struct {
	Heading    string
	Verdict    string
	Bad        bool // the verdict
	Warnings   []string
	Paragraphs []string
	Tables     []Table
	Remarks    []string // warnings that change no conclusion
	Note       string
	Figures    []*figure.Figure
	Code       string
	// Folded sections show only their headings until they are opened.
	Folded bool
	// Shown is how many figures are never folded, if that is not mostShown.
	Shown int
}

// mostShown figures of a section fill one row; the rest are folded.
const mostShown = 3

// FirstFigures are those that are always shown.
func (s Section) FirstFigures() []*figure.Figure {
	shown := cmp.Or(s.Shown, mostShown)
	if s.Folded || len(s.Figures) <= shown+1 {
		return s.Figures
	}
	return s.Figures[:shown]
}

// OtherFigures are the rest.
func (s Section) OtherFigures() []*figure.Figure { return s.Figures[len(s.FirstFigures()):] }

func folded(sections ...Section) []Section {
	for i := range sections {
		sections[i].Folded = true
	}
	return sections
}

// Contents returns the sections that the table of contents lists, by their numbers. A short page has none.
func (p *Page) Contents() map[int]string {
	const leastListed = 4
	listed := map[int]string{}
	for i, s := range p.Sections {
		// Of a subject's sections, only the first is listed.
		isPartOfSubject := strings.HasPrefix(s.Heading, "Subject ") && strings.Contains(s.Heading, ": ")
		if s.Heading != "" && !isPartOfSubject {
			listed[i] = s.Heading
		}
	}
	if len(listed) < leastListed {
		return nil
	}
	return listed
}

// A Table is rows of text under a header.
type Table struct {
	Header []string
	Rows   [][]string
}

// Add appends a row.
func (t *Table) Add(cells ...string) { t.Rows = append(t.Rows, cells) }

// Draw adds the figures that have something to show.
func (s *Section) Draw(figures ...*figure.Figure) {
	for _, f := range figures {
		if f == nil || f.IsEmpty() {
			continue
		}
		if f.OffScale() {
			f.Caption += " Some values lie beyond an axis, at an arrowhead or where a band meets the edge."
		}
		if len(f.Panels) > figure.MostPanels {
			f.Caption += fmt.Sprintf(
				" Only %d of %d panels are drawn; --figures csv has all.", figure.MostPanels, len(f.Panels),
			)
		}
		s.Figures = append(s.Figures, f)
	}
}

// Add appends the sections that have some content.
func (p *Page) Add(sections ...Section) {
	for _, s := range sections {
		text := len(s.Verdict) + len(s.Warnings) + len(s.Remarks) + len(s.Paragraphs) + len(s.Note) + len(s.Code)
		if text+len(s.Tables)+len(s.Figures) > 0 {
			p.Sections = append(p.Sections, s)
		}
	}
}

var (
	//go:embed page.html
	pageSource string
	// The drawing library escapes all text, so its SVG can go in as it is.
	pageTemplate = template.Must(
		template.New("page").Funcs(template.FuncMap{"svg": func(f *figure.Figure) (template.HTML, error) {
			svg, err := f.Render("svg")
			return template.HTML(svg[max(0, bytes.Index(svg, []byte("<svg"))):]), err //nolint:gosec // see above
		}}).Parse(pageSource),
	)
)

// HTML writes the page as one file that needs nothing else.
func (p *Page) HTML(w io.Writer) error { return pageTemplate.Execute(w, p) }

// Save writes the page to a file.
func (p *Page) Save(path string) error { return files.Stream(path, files.Public, p.HTML) }

var unsafeInName = regexp.MustCompile(`[^a-zA-Z0-9]+`)

// Figures returns all in the order in which their files are numbered. That keeps the numbers of the first release.
func (p *Page) Figures() []*figure.Figure {
	all := slices.Clone(p.numberedFirst)
	for _, isAdded := range []bool{false, true} {
		for _, section := range p.Sections {
			for _, f := range section.Figures {
				if f.Added == isAdded && !slices.Contains(p.numberedFirst, f) {
					all = append(all, f)
				}
			}
		}
	}
	return all
}

// Export writes every figure in each format (svg, pdf, png, or csv for its numbers), and returns
// how many figures there are.
func (p *Page) Export(dir string, formats []string) (count int, err error) {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return 0, err
	}
	figures := p.Figures()
	for i, f := range figures {
		for _, format := range formats {
			var data []byte
			if format == "csv" {
				data, err = f.Table().Encode(datasets.NewCSVWriter)
			} else {
				data, err = f.Render(format)
			}
			if err == nil {
				err = files.Write(filepath.Join(dir, fileName(i, f)+"."+format), files.Public, data)
			}
			if err != nil {
				return 0, err
			}
		}
	}
	return len(figures), nil
}

func fileName(index int, f *figure.Figure) string {
	return fmt.Sprintf("%02d-%.60s", index+1, strings.Trim(unsafeInName.ReplaceAllString(f.Name, "-"), "-"))
}

// Printable keeps text from data, or from the network, from steering a terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return '?'
		}
		return r
	}, text)
}

// Print writes a table in aligned columns.
func (t Table) Print(w io.Writer) {
	var aligned bytes.Buffer
	columns := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	for _, row := range append([][]string{t.Header}, t.Rows...) {
		for _, cell := range row {
			fmt.Fprint(columns, Printable(cell), "\t")
		}
		if row != nil {
			fmt.Fprintln(columns)
		}
	}
	_ = columns.Flush()
	for line := range strings.Lines(aligned.String()) {
		fmt.Fprintln(w, strings.TrimRight(line, " \n"))
	}
}

// Print writes the page's text and tables, for a terminal.
func (p *Page) Print(w io.Writer) {
	fmt.Fprintln(w, Printable(p.Title))
	if p.Subtitle != "" {
		fmt.Fprintln(w, Printable(p.Subtitle))
	}
	for _, s := range p.Sections {
		lines := append([]string{s.Verdict}, s.Paragraphs...)
		for _, warning := range s.Warnings {
			lines = append(lines, "Warning: "+warning)
		}
		gap := "\n"
		for _, line := range lines {
			if line != "" {
				fmt.Fprint(w, gap, Printable(line), "\n")
				gap = ""
			}
		}
		for _, t := range s.Tables {
			fmt.Fprintln(w)
			t.Print(w)
		}
		gap = "\n"
		for _, remark := range s.Remarks {
			fmt.Fprint(w, gap, "Note: ", Printable(remark), "\n")
			gap = ""
		}
		if s.Note != "" {
			fmt.Fprint(w, "\n", Printable(s.Note), "\n")
		}
	}
}
