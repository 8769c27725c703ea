package datasets

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/rtfit/rtfit/internal/base/expr"
	"github.com/rtfit/rtfit/internal/base/tomltext"
)

// The words in the names of such columns, in HDDM, HSSM, EMC2, rtdists, hBayesDM, PsychoPy, E-Prime and labs' own logs.
var (
	accuracyWords = strings.Fields("correct corr cor acc accuracy accurate iscorrect correctness hit success score ok")
	errorWords    = strings.Fields("error errors err incorrect wrong iserror")
	responseWords = strings.Fields("response responses resp r choice choices chosen chose decision key keys keypress " +
		"button pressed answer boundary bound report judgement judgment action")
	stimulusWords = strings.Fields("s stim stimulus source target answer ans cresp corrans correct expected " +
		"direction dir side category truth")
	timeWords = strings.Fields("rt rts latency time duration reactiontime responsetime")
	stopWords = strings.Fields("stop ss signal nogo")
)

var wordPattern = regexp.MustCompile(`\p{Lu}?\p{Ll}+|\p{Lu}+`)

// hasWord reports whether a name such as key_resp.corr or isCorrect has one of some words. A single letter
// must be the whole name.
func hasWord(name string, words []string) bool {
	return slices.Contains(words, plain(name)) ||
		slices.ContainsFunc(wordPattern.FindAllString(name, -1), func(word string) bool {
			return len(word) > 1 && slices.Contains(words, strings.ToLower(word))
		})
}

// resembles reports whether a column's name has a want's name in it, or is that name cut short.
func resembles(name string, want Want) bool {
	const leastAbbreviation = 4
	isCutShort := len(plain(name)) >= leastAbbreviation && strings.HasPrefix(plain(want.Name), plain(name))
	return isCutShort || hasWord(name, append([]string{want.Name}, want.Aliases...))
}

// A Guess says how a file may hold something that it does not have under the model's name or coding.
type Guess struct {
	Name    string             // what is held
	Column  string             // that holds it, or else
	Derive  string             // an expression that gives it
	Levels  map[string]float64 // for data.levels, if the column needs them
	Missing []string           // its other values
	// IsPlain says that the Levels follow from the sense of the values, and not from their order.
	IsPlain bool
	// MayBeSide says that the column is named like a response, which need not be coded by accuracy.
	MayBeSide bool
}

// MissingCodes returns Missing as a list in a fit file.
func (g *Guess) MissingCodes() string {
	var codes []string
	for _, value := range g.Missing {
		codes = append(codes, setting(value))
	}
	return "[" + strings.Join(codes, ", ") + "]"
}

// Keys returns the lines for a fit file.
func (g *Guess) Keys() []string {
	if g.Derive != "" {
		return []string{entry("derive", g.Name, quoted(g.Derive))}
	}
	keys := []string{entry("columns", g.Name, quoted(g.Column))}
	if g.Levels != nil {
		keys = append(keys, entry("levels", g.Name, tomltext.Numbers(g.Levels)))
	}
	if g.Missing != nil {
		keys = append(keys, entry("missing", g.Name, g.MissingCodes()))
	}
	return keys
}

// GuessChoice returns the likeliest way in which the file holds a choice, or nil. It passes over the columns
// that are taken.
func (s *Survey) GuessChoice(want Want, taken []string) *Guess {
	free := slices.DeleteFunc(slices.Clone(s.Columns), func(c Surveyed) bool {
		return c.Name == "" || c.values == nil || slices.Contains(taken, c.Name)
	})
	name := want.Name
	if name == "error" && want.Opposite != nil { // the guesses are of what is correct
		name = want.Opposite[0]
	}
	among := func(fits func(c Surveyed) bool) *Guess {
		for _, c := range free {
			if guess := c.coded(name, want.Levels); guess != nil && fits(c) {
				guess.MayBeSide = hasWord(c.Name, responseWords) && !hasWord(c.Name, accuracyWords)
				return guess
			}
		}
		return nil
	}
	isResponse := func(c Surveyed) bool { return hasWord(c.Name, responseWords) && len(c.values) > 1 }
	switch {
	case !want.IsMainChoice:
		return among(func(c Surveyed) bool { return resembles(c.Name, want) && len(c.values) > 1 })
	case !slices.Equal(want.Levels, []float64{0, 1}):
		return cmp.Or(among(func(c Surveyed) bool { return resembles(c.Name, want) }), among(isResponse))
	}
	return cmp.Or(
		among(func(c Surveyed) bool { return hasWord(c.Name, accuracyWords) && c.holdsTruths() }),
		among(func(c Surveyed) bool { return hasWord(c.Name, errorWords) && c.holdsTruths() }).reversed(),
		agreement(name, free),
		among(isResponse),
		among(func(c Surveyed) bool { return hasWord(c.Name, accuracyWords) || resembles(c.Name, want) }),
		among(Surveyed.looksLikeAccuracy),
	)
}

// reversed turns a guess of errors into one of correct responses.
func (g *Guess) reversed() *Guess {
	if g == nil {
		return nil
	}
	if g.Levels == nil {
		g.Levels = map[string]float64{"0": 0, "1": 1}
	}
	for value, code := range g.Levels {
		if !slices.Contains(accuracyWords, plain(value)) && !slices.Contains(errorWords, plain(value)) {
			g.Levels[value] = 1 - code
		}
	}
	return g
}

// aboveChance is the least accuracy that a task with two responses is likely to have.
const aboveChance = 0.6

// agreement finds a response and a stimulus that mostly agree, as EMC2's R and S do.
func agreement(name string, columns []Surveyed) *Guess {
	for _, response := range columns {
		for _, stimulus := range columns {
			if stimulus.Name == response.Name || len(stimulus.values) < 2 || !hasWord(response.Name, responseWords) ||
				!hasWord(stimulus.Name, stimulusWords) {
				continue
			}
			left, right := expr.QuoteName(response.Name), expr.QuoteName(stimulus.Name)
			alike := response.shareAgreeing(stimulus, strings.EqualFold)
			if alike > response.shareAgreeing(stimulus, func(a, b string) bool { return a == b }) {
				left, right = "lower("+left+")", "lower("+right+")"
			}
			if alike > aboveChance {
				test := left + " == " + right
				if response.Missing > 0 {
					test = fmt.Sprintf("if(missing(%s), none, %s)", expr.QuoteName(response.Name), test)
				}
				return &Guess{Name: name, Derive: test}
			}
		}
	}
	return nil
}

func (c Surveyed) shareAgreeing(other Surveyed, agree func(a, b string) bool) float64 {
	both, alike := 0.0, 0.0
	for row, code := range c.codes {
		if code != noCode && other.codes[row] != noCode {
			both++
			alike += expr.Truth(agree(c.values[code], other.values[other.codes[row]]))
		}
	}
	return alike / max(1, both)
}

func (c Surveyed) holdsTruths() bool {
	common := byCount(c.counts)
	return !slices.ContainsFunc(common[:min(2, len(common))], func(value string) bool {
		x, isKnown := senseOf(value)
		return !isKnown || x != 0 && x != 1
	})
}

// looksLikeAccuracy reports whether a column of 0 and 1 is mostly 1, which a balanced condition is not.
func (c Surveyed) looksLikeAccuracy() bool {
	common := byCount(c.counts)
	sense, _ := senseOf(common[0])
	return len(common) == 2 && c.holdsTruths() && sense == 1 &&
		float64(c.counts[common[0]]) > aboveChance*float64(c.Numbers+c.Texts)
}

// GuessLevels returns how a column's values may stand for a want's levels, or nil.
func (s *Survey) GuessLevels(want Want, column string) *Guess {
	i := slices.IndexFunc(s.Columns, func(c Surveyed) bool { return c.Name == column })
	if i < 0 || want.Levels == nil {
		return nil
	}
	return s.Columns[i].coded(want.Name, want.Levels)
}

// guessName returns the one column whose name suggests a want, or "..." for the user to fill in.
func guessName(header []string, want Want) string {
	for _, fits := range []func(name string) bool{
		func(name string) bool { return resembles(name, want) },
		func(name string) bool { return want.IsLatency && hasWord(name, timeWords) },
	} {
		found := slices.DeleteFunc(slices.Clone(header), func(name string) bool { return !fits(name) })
		if len(found) == 1 {
			return found[0]
		}
	}
	return "..."
}
