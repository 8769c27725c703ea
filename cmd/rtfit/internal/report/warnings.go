package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/rtfit/rtfit/fitting"
)

// A gravity says what a warning does to a conclusion.
type gravity int

const (
	// A grave one may change the estimates, their intervals, or what they mean.
	grave gravity = iota
	// graveAlone is grave for a subject's own fit, which a group model does not report.
	graveAlone
	// A minor one says how the fit was made.
	minor
)

// A kind is a code of warning, with what it says of several subjects.
type kind struct {
	code     string
	gravity  gravity
	headline string
}

// kinds are in the order in which they are told: first that the model meets other trials than the user thinks, then
// that its estimates are not the data's, then that it fits badly, and last what is only worth knowing.
var kinds = []kind{
	{"cut-off", grave, "The RTs end sharply, as at a deadline"},
	{"invalid-trials", grave, "Simulated trials meet NaN or overflow"},
	{"model-file", grave, "The model file has a doubtful line"},
	{"earlier-methods", grave, "The run keeps the methods of an earlier release"},
	{"interpolation", grave, "The model changes too abruptly for its density to be found"},
	{"posterior", grave, "The posterior is not to be trusted"},
	{"prior-conflict", grave, "The data contradict a prior"},
	{"contrast", grave, "A contrast is left out"},
	{"no-effect", grave, "A parameter changes no trial"},
	{"at-bound", grave, "An estimate is at its bound"},
	{"not-identified", grave, "The data hardly constrain"},
	{"starts-disagree", grave, "There may be another minimum"},
	{"max-iterations", graveAlone, "The search was cut short"},
	{"time-step", grave, "The time step is too long"},
	{"outliers", grave, "Wild RTs sway a mean"},
	{"unexplained-trials", grave, "The model comes nowhere near some trials"},
	{"non-responses", grave, "Some trials lack a response"},
	{"model-deadline", grave, "The model's own deadline comes before observed responses"},
	{"windows", grave, "The windows remove more of the model's trials than of the observed ones"},
	{"timeouts", grave, "The model gives no response more often than the data do"},
	{"bootstrap", grave, "Some refits of the bootstrap did not converge"},
	{fitting.Misfit, grave, "The model does not fit"},
	{"unfitted", grave, "The model misses statistics that were not fitted"},
	{"single-start", graveAlone, "The search ran from one start"},
	{"not-derived", grave, "A measure is not given"},
	{"sparse-cells", grave, "Some trials do not enter the loss"},
	{"unsettled", graveAlone, "The estimates are not settled"},
	{"trade-off", minor, "There is a trade-off among"},
	{"anticipations", minor, "The model responds before its cue"},
	{"lone-responses", minor, "Some trials have one of the two responses"},
	{"truncated", minor, "The trials were cut off before they were saved"},
	{"pooled", minor, "The values of a condition are pooled"},
	{"moved", minor, "A profile moved the estimates to a better minimum"},
}

// kindOf takes a code that it does not know to be grave, and to come first.
func kindOf(code string) (rank int, k kind) {
	rank = slices.IndexFunc(kinds, func(k kind) bool { return k.code == code })
	if rank < 0 {
		return rank, kind{code, grave, "There is a warning"}
	}
	return rank, kinds[rank]
}

// In standard errors, noise from seed to seed of trivialNoise widens an interval by 3%, and of minorNoise by 12%.
// An earlier release warned of less than the first.
const trivialNoise, minorNoise = 0.25, 0.5

// noiseOf reads that noise from a warning of it. The step that fresh noise would cause is about twice as long.
func noiseOf(w fitting.Warning) (errors float64, isOfNoise bool) {
	for lead, share := range map[string]float64{" varies by about ": 1, " would move by ": 0.5} {
		if _, rest, has := strings.Cut(w.Message, lead); has && w.Code == "unsettled" {
			_, err := fmt.Sscan(rest, &errors)
			return share * errors, err == nil
		}
	}
	return 0, false
}

// isOfFewTrials reports whether the trials that a loss leaves out are under a twentieth of all.
func isOfFewTrials(w fitting.Warning) bool {
	var unused, all int
	_, err := fmt.Sscanf(w.Message, "%d of %d trials", &unused, &all)
	return w.Code == "sparse-cells" && err == nil && 20*unused < all
}

// A cause is the warnings of any subjects that say the same, but for their numbers.
type cause struct {
	kind
	rank       int
	key        string
	isMinor    bool
	subjects   []string
	messages   []string // that differ; the first is that of the first subject
	parameters []string // that they name
}

const atBound = " is at its bound of "

// keyOf tells apart the causes that have one code.
func keyOf(w fitting.Warning) string {
	if name, bound, is := strings.Cut(w.Message, atBound); is {
		return baseName(name) + atBound + bound
	}
	if w.Code == "model-file" || w.Code == "not-derived" || w.Code == "contrast" {
		return w.Message
	}
	const telling = 4 // words
	words := slices.DeleteFunc(strings.Fields(w.Message), func(word string) bool {
		return strings.ContainsFunc(word, unicode.IsDigit)
	})
	return strings.Join(words[:min(telling, len(words))], " ")
}

// causesOf gathers the fits' warnings, apart from misfits, which a verdict tells.
func causesOf(fits []*fitting.SubjectFit) (causes []*cause) {
	for _, fit := range fits {
		for _, w := range fit.Warnings {
			noise, isOfNoise := noiseOf(w)
			if w.Code == fitting.Misfit || isOfNoise && noise < trivialNoise {
				continue
			}
			key := keyOf(w)
			i := slices.IndexFunc(causes, func(c *cause) bool { return c.code == w.Code && c.key == key })
			if i < 0 {
				rank, k := kindOf(w.Code)
				i, causes = len(causes), append(causes, &cause{kind: k, rank: rank, key: key, isMinor: true})
			}
			c := causes[i]
			isMinor := c.gravity == minor || c.gravity == graveAlone && fit.Separate != nil ||
				isOfNoise && noise < minorNoise || isOfFewTrials(w)
			if c.isMinor && !isMinor { // the example must be one that matters
				c.subjects = slices.Insert(slices.DeleteFunc(c.subjects, func(s string) bool {
					return s == fit.Subject
				}), 0, fit.Subject)
				c.messages, c.isMinor = slices.Insert(c.messages, 0, w.Message), false
			}
			c.subjects, c.messages = appendNew(c.subjects, fit.Subject), appendNew(c.messages, w.Message)
			c.parameters = appendNew(c.parameters, namedIn(w, fit.Free)...)
		}
	}
	slices.SortStableFunc(causes, func(a, b *cause) int {
		return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(len(b.subjects), len(a.subjects)))
	})
	return causes
}

// namedIn returns the parameters that a warning is about, for the kinds that begin by naming them.
func namedIn(w fitting.Warning, free []string) (names []string) {
	if name, _, is := strings.Cut(w.Message, atBound); is {
		return []string{name}
	}
	if w.Code != "not-identified" && w.Code != "trade-off" {
		return nil
	}
	sentence, _, _ := strings.Cut(w.Message, ". ")
	words := strings.FieldsFunc(sentence, func(r rune) bool { return strings.ContainsRune(" ,;:[", r) })
	for _, name := range free {
		if slices.Contains(words, baseName(name)) {
			names = appendNew(names, baseName(name))
		}
	}
	return names
}

// listed joins some names, and counts those beyond the most.
func listed(names []string, most int) string {
	switch {
	case len(names) > most:
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	case len(names) > 1:
		return strings.Join(names[:len(names)-1], ", ") + " and " + names[len(names)-1]
	}
	return strings.Join(names, "")
}

// whom names some of so many subjects.
func whom(subjects []string, all int) string {
	const mostNamed = 20
	if len(subjects) == all && all == 2 {
		return "both subjects"
	}
	if len(subjects) == all {
		return fmt.Sprintf("all %d subjects", all)
	}
	return fmt.Sprintf("%d of %d subjects (%s)", len(subjects), all, listed(subjects, mostNamed))
}

// told writes a cause for so many subjects.
func (c *cause) told(all int) string {
	messages := c.messages
	if strings.Contains(c.key, atBound) {
		if messages = []string{c.messages[0]}; len(c.parameters) > 1 {
			const mostLevels = 4
			messages[0] = c.key + " It is so as " + listed(c.parameters, mostLevels) + "."
		}
	}
	if all == 1 {
		return strings.Join(messages, " ")
	}
	if len(messages) == 1 {
		return fmt.Sprintf("In %s: %s [%s]", whom(c.subjects, all), messages[0], c.code)
	}
	headline := c.headline
	if c.code == "not-identified" || c.code == "trade-off" {
		headline += " " + listed(c.parameters, len(c.parameters))
	}
	example := strings.TrimPrefix(messages[0], headline+": ")
	return fmt.Sprintf(
		"%s, in %s. For subject %s: %s [%s]", headline, whom(c.subjects, all), c.subjects[0], example, c.code,
	)
}

// warn gives a section the warnings of some fits, the gravest first.
func (s *Section) warn(causes []*cause, subjects int) {
	for _, c := range causes {
		if c.isMinor {
			s.Remarks = append(s.Remarks, c.told(subjects))
		} else {
			s.Warnings = append(s.Warnings, c.told(subjects))
		}
	}
}

// warnOfGroup tells who was left out and what is wrong with the group's own numbers, and then the subjects' warnings.
// What the model misses comes in its place among those, unless it is "".
func (s *Section) warnOfGroup(result *fitting.Result, misfit string) {
	var reasons []string
	skipped := map[string][]string{}
	for _, fit := range result.Fits {
		if fit.Skipped != "" {
			key := keyOf(fitting.Warning{Message: fit.Skipped})
			if skipped[key] == nil {
				reasons = append(reasons, fit.Skipped)
			}
			skipped[key] = append(skipped[key], fit.Subject)
		}
	}
	for _, reason := range reasons {
		subjects := skipped[keyOf(fitting.Warning{Message: reason})]
		s.Warnings = append(s.Warnings, fmt.Sprintf(
			"There is no fit of %s. For subject %s: %s.", whom(subjects, len(result.Fits)), subjects[0], reason,
		))
	}
	if result.Group != nil {
		s.Warnings = append(s.Warnings, joined(result.Group.Warnings)...)
	}
	causes := causesOf(result.Fits)
	misfitRank, _ := kindOf(fitting.Misfit)
	before, _ := slices.BinarySearchFunc(causes, misfitRank, func(c *cause, rank int) int { return c.rank - rank })
	s.warn(causes[:before], len(result.Fits))
	if misfit != "" && s.Bad {
		s.Warnings = append(s.Warnings, misfit)
	} else if misfit != "" {
		s.Remarks = append(s.Remarks, misfit)
	}
	s.warn(causes[before:], len(result.Fits))
}

// joined tells together the warnings that differ only in their first sentence, the gravest first.
func joined(warnings []fitting.Warning) (told []string) {
	warnings = slices.SortedStableFunc(slices.Values(warnings), func(a, b fitting.Warning) int {
		first, _ := kindOf(a.Code)
		second, _ := kindOf(b.Code)
		return first - second
	})
	var endings []string
	for _, w := range warnings {
		finding, advice, _ := strings.Cut(w.Message, ". ")
		ending := strings.TrimSpace(advice + " [" + w.Code + "]")
		if !slices.Contains(endings, ending) {
			endings, told = append(endings, ending), append(told, "")
		}
		told[slices.Index(endings, ending)] += strings.TrimSuffix(finding, ".") + ". "
	}
	for i, ending := range endings {
		told[i] += ending
	}
	return told
}

// missed says for whom the model is rejected, and what it misses most often. It is "" if that is nobody.
func missed(fits []*fitting.SubjectFit, all int) string {
	var subjects, aspects []string
	counts := map[string]int{}
	for _, fit := range fits {
		if fit.Test != nil && fit.Test.P < fitting.MisfitLevel {
			subjects = append(subjects, fit.Subject)
		}
		for _, d := range fit.Misfits {
			aspects = appendNew(aspects, d.Aspect)
			counts[d.Aspect]++
		}
	}
	if subjects == nil {
		return ""
	}
	text := "The model does not fit " + whom(subjects, all) + "."
	slices.SortStableFunc(aspects, func(a, b string) int { return cmp.Compare(counts[b], counts[a]) })
	const mostAspects = 3
	aspects = aspects[:min(mostAspects, len(aspects))]
	for i, aspect := range aspects {
		aspects[i] = fmt.Sprintf("%s (in %d)", aspect, counts[aspect])
	}
	if aspects != nil {
		text += " It misses " + strings.Join(aspects, "; ") + "."
	}
	return text + " The plots show by how much. [" + fitting.Misfit + "]"
}

// codesOf lists the kinds of a fit's warnings in the order in which they are told.
func codesOf(fit *fitting.SubjectFit) string {
	var codes []string
	for _, c := range causesOf([]*fitting.SubjectFit{fit}) {
		codes = appendNew(codes, c.code)
	}
	return strings.Join(codes, " ")
}
