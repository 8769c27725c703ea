package report

import (
	"regexp"
	"slices"
	"strings"
)

// A reference is a paper, as a text cites it and as a list gives it.
type reference struct{ short, full string }

// papers are those of the methods.
var papers = referencesIn(strings.Join([]string{
	"Dean HL, Martí D, Tsui E, Rinzel J, Pesaran B (2011). Reaction time correlations during eye-hand coordination: " +
		"behavior and modeling. J Neurosci 31:2399-2412.",
	"Cornuet JM, Marin JM, Mira A, Robert CP (2012). Adaptive multiple importance sampling. Scand J Stat 39:798-812.",
	"Efron B (1979). Bootstrap methods: another look at the jackknife. Ann Stat 7:1-26.",
	"Gelman A (2006). Prior distributions for variance parameters in hierarchical models. Bayesian Anal 1:515-534.",
	"Halton JH (1960). On the efficiency of certain quasi-random sequences of points in evaluating " +
		"multi-dimensional integrals. Numer Math 2:84-90.",
	"Hansen N, Ostermeier A (2001). Completely derandomized self-adaptation in evolution strategies. " +
		"Evol Comput 9:159-195.",
	"Loader CR (1996). Local likelihood density estimation. Ann Stat 24:1602-1618.",
	"Maron O, Moore AW (1997). The racing algorithm: model selection for lazy learners. Artif Intell Rev 11:193-225.",
	"Marquardt DW (1963). An algorithm for least-squares estimation of nonlinear parameters. " +
		"J Soc Ind Appl Math 11:431-441.",
	"Nelder JA, Mead R (1965). A simplex method for function minimization. Comput J 7:308-313.",
	"Newey WK (1985). Generalized method of moments specification testing. J Econom 29:229-256.",
	"Neyman J (1937). Smooth test for goodness of fit. Skand Aktuarietidskr 20:149-199.",
	"Polyak BT, Juditsky AB (1992). Acceleration of stochastic approximation by averaging. " +
		"SIAM J Control Optim 30:838-855.",
	"Ratcliff R, Tuerlinckx F (2002). Estimating parameters of the diffusion model: approaches to dealing with " +
		"contaminant reaction times and parameter variability. Psychon Bull Rev 9:438-481.",
	"Robbins H, Monro S (1951). A stochastic approximation method. Ann Math Stat 22:400-407.",
	"Smyth GK (2004). Linear models and empirical Bayes methods for assessing differential expression in microarray " +
		"experiments. Stat Appl Genet Mol Biol 3, article 3.",
	"Venzon DJ, Moolgavkar SH (1988). A method for computing profile-likelihood-based confidence intervals. " +
		"Appl Stat 37:87-94.",
	"White H (1982). Maximum likelihood estimation of misspecified models. Econometrica 50:1-25.",
}, " "))

var (
	year = regexp.MustCompile(`\((\d{4}[a-z]?)\)`)
	// A reference ends with a number or a word, and a full stop. That after an initial ends none.
	referenceEnd = regexp.MustCompile(`(?:\d|\p{Ll}{2})\. `)
	andOrComma   = regexp.MustCompile(`,|&|;| and `)
	initials     = regexp.MustCompile(`^(?:\p{Lu}\.?-?){1,4}$`)
)

// referencesIn splits a text in which each reference begins with its authors, and their year in brackets. A text that
// has no year is one reference, which cannot be cited in short.
func referencesIn(text string) (all []reference) {
	years := year.FindAllStringSubmatchIndex(text, -1)
	if years == nil && text != "" {
		return []reference{{full: text}}
	}
	var cuts, starts []int
	for i, at := range years {
		start := 0
		if i > 0 {
			from := years[i-1][1]
			ends := referenceEnd.FindAllStringIndex(strings.TrimSuffix(text[from:at[0]], " et al. "), -1)
			if ends == nil { // a year within a title
				continue
			}
			start = from + ends[len(ends)-1][1]
		}
		cuts = append(cuts, start)
		if remark := strings.LastIndex(text[start:at[0]], ": "); remark >= 0 { // such as "With delay: "
			start += remark + len(": ")
		}
		starts = append(starts, start)
		all = append(all, reference{short: cited(text[start:at[0]]) + " " + text[at[2]:at[3]]})
	}
	for i, start := range starts {
		all[i].full = strings.TrimSpace(text[start:append(cuts, len(text))[i+1]])
	}
	return all
}

// cited names one author or two, and of more the first.
func cited(authors string) string {
	authors, _, hasOthers := strings.Cut(authors, " et al")
	var surnames []string
	for _, author := range andOrComma.Split(authors, -1) {
		if words := slices.DeleteFunc(strings.Fields(author), initials.MatchString); len(words) > 0 {
			surnames = append(surnames, strings.Join(words, " "))
		}
	}
	if len(surnames) > 2 || hasOthers && surnames != nil {
		return surnames[0] + " et al."
	}
	return strings.Join(surnames, " and ")
}

// referencesOf lists, by author, the model's papers and those of the methods that a text cites.
func referencesOf(text string, ofModel []reference) (list []string) {
	for _, r := range ofModel {
		list = appendNew(list, r.full)
	}
	for _, r := range papers {
		if strings.Contains(text, r.short) {
			list = appendNew(list, r.full)
		}
	}
	slices.SortFunc(list, func(a, b string) int { return strings.Compare(strings.ToLower(a), strings.ToLower(b)) })
	return list
}
