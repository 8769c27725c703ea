package tables

import (
	"slices"

	"github.com/rtfit/rtfit/datasets"
	"github.com/rtfit/rtfit/fitting"
)

// Parameters has a row for each subject and parameter or measure, and one for each skipped subject.
func Parameters(fits []*fitting.SubjectFit) *datasets.Table {
	table := newTable("subject$ parameter$ free estimate low high standard_error truth loss p trials note$")
	for _, fit := range fits {
		if fit.Skipped != "" {
			addRow(table, texts{"subject": fit.Subject, "note": fit.Skipped}, numbers{"trials": float64(fit.Trials)})
		}
		for _, name := range fit.ParameterOrder() {
			values := numbers{
				"free":     oneIf(slices.Contains(fit.Free, name)),
				"estimate": fit.Params[name],
				"loss":     *fit.Loss,
				"trials":   float64(fit.Trials),
			}
			if span, has := fit.Intervals[name]; has {
				values["low"], values["high"] = span[0], span[1]
				values["standard_error"] = fit.StandardErrors[name]
			}
			if truth, has := fit.Truth[name]; has {
				values["truth"] = truth
			}
			if fit.Test != nil {
				values["p"] = fit.Test.P
			}
			addRow(table, texts{"subject": fit.Subject, "parameter": name, "note": fit.WarningCodes()}, values)
		}
		for _, m := range fit.Measures {
			values := numbers{"free": 0, "estimate": m.Estimate, "loss": *fit.Loss, "trials": float64(fit.Trials)}
			if m.Interval != nil {
				values["low"], values["high"], values["standard_error"] = m.Interval[0], m.Interval[1], m.StandardError
			}
			addRow(table, texts{"subject": fit.Subject, "parameter": m.Name, "note": fit.WarningCodes()}, values)
		}
	}
	return table
}

// Fits has a row for each subject, with how well the model fits.
func Fits(fits []*fitting.SubjectFit) *datasets.Table {
	table := newTable("subject$ trials free loss basis$ deviance aic bic chi_square df p log_evidence skipped$")
	for _, fit := range fits {
		labels := texts{"subject": fit.Subject, "skipped": fit.Skipped}
		values := numbers{"trials": float64(fit.Trials), "loss": orMissing(fit.Loss)}
		if c := fit.Criteria; c != nil {
			labels["basis"] = c.Basis
			values["free"] = float64(len(fit.Free))
			values["deviance"], values["aic"], values["bic"] = c.Deviance, c.AIC, c.BIC
		}
		if test := fit.Test; test != nil {
			values["chi_square"], values["df"], values["p"] = test.ChiSquare, float64(test.DF), test.P
		}
		if fit.Evidence != nil {
			values["log_evidence"] = fit.Evidence.Log
		}
		addRow(table, labels, values)
	}
	return table
}

// Warnings has those about the data, those of the subjects, and then the group's.
func Warnings(aboutData []string, result *fitting.Result) *datasets.Table {
	table := newTable("subject$ code$ message$")
	add := func(subject string, warnings []fitting.Warning) {
		for _, w := range warnings {
			addRow(table, texts{"subject": subject, "code": w.Code, "message": w.Message}, nil)
		}
	}
	for _, message := range aboutData {
		add("", []fitting.Warning{{Code: "data", Message: message}})
	}
	for _, fit := range result.Fits {
		add(fit.Subject, fit.Warnings)
	}
	if result.Group != nil {
		add("", result.Group.Warnings)
	}
	return table
}

// Group has a row for each parameter of a group.
func Group(group *fitting.GroupFit) *datasets.Table {
	table := newTable("parameter$ mean low high sd sd_low sd_high subjects shared average r_hat effective_draws")
	for _, name := range group.Order {
		p := group.Params[name]
		values := numbers{"mean": p.Mean, "sd": p.SD, "subjects": float64(p.Subjects), "shared": oneIf(p.Shared)}
		values["average"] = orMissing(p.Average)
		if p.RHat > 0 {
			values["r_hat"], values["effective_draws"] = p.RHat, p.EffectiveDraws
		}
		if span := p.MeanInterval; span != nil {
			values["low"], values["high"] = span[0], span[1]
		}
		if span := p.SDInterval; span != nil {
			values["sd_low"], values["sd_high"] = span[0], span[1]
		}
		addRow(table, texts{"parameter": name}, values)
	}
	return table
}

// Contrasts has a row for each difference between two levels in a group.
func Contrasts(group *fitting.GroupFit) *datasets.Table {
	table := newTable("of$ minus$ difference low high paired p positive kind$ name$ reference")
	for _, c := range group.Contrasts {
		addRow(table, texts{"of": c.Of, "minus": c.Minus, "kind": c.Kind, "name": c.Name}, numbers{
			"difference": c.Difference, "low": c.Interval[0], "high": c.Interval[1],
			"paired": oneIf(c.Paired), "p": orMissing(c.P), "positive": orMissing(c.Positive), "reference": c.Reference,
		})
	}
	return table
}

// Slopes has a row for each parameter and covariate, or is nil.
func Slopes(group *fitting.GroupFit) *datasets.Table {
	if group.Slopes == nil {
		return nil
	}
	table := newTable("of$ on$ slope low high p positive centre")
	for _, s := range group.Slopes {
		addRow(table, texts{"of": s.Of, "on": s.On}, numbers{
			"slope": s.Slope, "low": s.Interval[0], "high": s.Interval[1],
			"p": orMissing(s.P), "positive": s.Positive, "centre": s.Centre,
		})
	}
	return table
}

// Correlations has a row for each pair of parameters, or is nil.
func Correlations(group *fitting.GroupFit) *datasets.Table {
	if group.Correlations == nil {
		return nil
	}
	table := newTable("of$ with$ correlation low high p positive")
	for _, c := range group.Correlations {
		addRow(table, texts{"of": c.Of, "with": c.With}, numbers{
			"correlation": c.Correlation, "low": c.Interval[0], "high": c.Interval[1],
			"p": orMissing(c.P), "positive": c.Positive,
		})
	}
	return table
}

// Ranking has a row for each run of a comparison, the best first.
func Ranking(ranking []fitting.Ranked) *datasets.Table {
	table := newTable("dir$ model$ variant$ free_parameters aic bic delta_aic delta_bic monte_carlo_error " +
		"subjects_won subjects_misfit log_bayes_factor log_prediction behind behind_error")
	for _, r := range ranking {
		values := numbers{
			"free_parameters": float64(r.Free), "aic": r.AIC, "bic": r.BIC,
			"delta_aic": r.DeltaAIC, "delta_bic": r.DeltaBIC, "monte_carlo_error": r.Error,
			"subjects_won": float64(r.Wins), "subjects_misfit": float64(r.Misfits),
			"log_bayes_factor": orMissing(r.LogBayesFactor),
		}
		if p := r.Prediction; p != nil {
			values["log_prediction"], values["behind"], values["behind_error"] = p.Log, p.Behind, p.StandardError
			for _, name := range []string{"aic", "bic", "delta_aic", "delta_bic"} {
				delete(values, name)
			}
		}
		addRow(table, texts{"dir": r.Name, "model": r.Model, "variant": r.Variant}, values)
	}
	return table
}
