package report

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rtfit/rtfit/fitting"
	"github.com/rtfit/rtfit/models"
)

func TestEachCauseIsToldOnceAndTheGravestFirst(t *testing.T) {
	const widen = ". Widen the bound if the model allows, or fix it."
	result := &fitting.Result{}
	for i := range 30 {
		fit := &fitting.SubjectFit{Subject: fmt.Sprint("s", i), Free: []string{"a", "v", "t0[cue=on]", "t0[cue=off]"}}
		warn := func(code, format string, args ...any) {
			fit.Warnings = append(fit.Warnings, fitting.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
		}
		warn("trade-off", "These parameters trade off, so neither is well known alone: a and v (r = 0.9%d).", i)
		warn("unsettled", "The estimates are not settled: from seed to seed, v varies by about %g of its "+
			"standard error.", 0.14+0.2*oneIf(i == 4))
		if i < 3 {
			warn("at-bound", "t0[cue=on] is at its bound of 0"+widen)
			warn("at-bound", "t0[cue=off] is at its bound of 0"+widen)
		}
		if i == 29 {
			warn("sparse-cells", "8 of 848 trials are too few in their cells.")
			warn("at-bound", "a is at its bound of 4"+widen)
			warn("cut-off", "rt ends sharply at 998 ms.")
		}
		result.Fits = append(result.Fits, fit)
	}
	for i := range 2 {
		skipped := &fitting.SubjectFit{Subject: fmt.Sprint("x", i), Skipped: fmt.Sprint(i, " trials")}
		result.Fits = append(result.Fits, skipped)
	}
	result.Group = &fitting.GroupFit{Warnings: []fitting.Warning{
		{Code: "at-bound", Message: "The group's a may be at 0.5" + widen},
		{Code: "posterior", Message: "The chains disagree."},
		{Code: "at-bound", Message: "The group's v may be at 6" + widen},
	}}
	var s Section
	s.warnOfGroup(result, "")
	want := []string{
		"There is no fit of 2 of 32 subjects (x0 and x1).", "The chains disagree. [posterior]",
		"The group's a may be at 0.5. The group's v may be at 6. Widen",
		"In 1 of 32 subjects (s29): rt ends sharply",
		"In 3 of 32 subjects (s0, s1 and s2): t0 is at its bound of 0", "In 1 of 32 subjects (s29): a is at",
		"In 1 of 32 subjects (s29): 8 of 848",
		"In 1 of 32 subjects (s4): The estimates are not settled", "There is a trade-off among a and v, in 30 of 32",
	}
	told := slices.Concat(s.Warnings, s.Remarks)
	if len(s.Remarks) != 3 || !slices.EqualFunc(told, want, strings.HasPrefix) {
		t.Errorf("the last %d of these are notes:\n%s", len(s.Remarks), strings.Join(told, "\n"))
	}
}

func TestAPaperIsCitedByItsOwnAuthors(t *testing.T) {
	for text, want := range map[string]string{
		"Ratcliff R (1978). A theory of memory retrieval. Psychol Rev 85:59-108.": "Ratcliff 1978",
		"Tillman G, Van Zandt T (2020). A title. A Journal 27:911-936.":           "Tillman and Van Zandt 2020",
		"Dean HL, Martí D, Tsui E (2011). A title. A Journal 31:2399-2412.":       "Dean et al. 2011",
		"Smith, J. K., & de Jong, R. (2001a). On Fitts (1954). Journal, 1, 2.":    "Smith and de Jong 2001a",
		"Lee A (1994). One. J 1:2. Wu B et al. (2005). Two. PLoS Biol 3:e37.":     "Lee 1994; Wu et al. 2005",
		"our own, unpublished": "",
	} {
		var short, full []string
		for _, r := range referencesIn(text) {
			short, full = append(short, r.short), append(full, r.full)
		}
		if strings.Join(short, "; ") != want || strings.Join(full, " ") != text {
			t.Errorf("%q is cited as %q, and listed as %q", text, short, full)
		}
	}
}

func TestEveryBuiltInModelAndEveryMethodHasItsReference(t *testing.T) {
	for _, name := range models.Names() {
		model, err := models.Find(name, "")
		if err != nil {
			t.Fatal(err)
		}
		if own := referencesIn(model.Citation); len(own) != len(year.FindAllString(model.Citation, -1)) {
			t.Errorf("%s has the references %q", name, own)
		} else if name == "vite" && own[1].short != "Beamish et al. 2006" {
			t.Errorf("a remark is part of %q", own[1].short)
		}
	}
	for _, method := range searchMethods {
		got := referencesOf(method.source, nil)
		if method.source != "" && len(got) <= strings.Count(method.source, ";") {
			t.Errorf("%s has the references %q", method.source, got)
		}
	}
}

func TestLevelsAreRecognisedWhateverTheirLabelsHold(t *testing.T) {
	words := terms{order: map[string][]string{"cue": {"a", "a,b]", "[x=1"}, "x": {"1", "1,5"}}}
	got := fmt.Sprint(words.levelsIn("v[cue=a,b],x=1,5] - v[cue=[x=1,x=1,5]"))
	if got != "map[cue:[a,b] [x=1] x:[1,5]]" {
		t.Errorf("got %s", got)
	}
}
