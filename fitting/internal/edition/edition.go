// Package edition says how each release fits. A resume runs the fit again, so a run keeps the edition that
// it began with. Code elsewhere asks for one of the named choices, and never for an edition's number.
package edition

// Latest is the edition of new runs.
const Latest = 3

// A Density is how the likelihood estimates the model's density from simulated trials.
type Density int

// The densities.
const (
	Trialwise Density = iota // each trial at its own conditions, with importance sampling of the tails
	Lattice                  // binned conditions, and trials shared between the nearest nodes
	Histogram                // a few bins at the observed quantiles, with the fit tested by G²
)

// InWords is for the methods of a paper.
func (d Density) InWords() string {
	return [...]string{
		Trialwise: ", with each trial's density estimated at its own conditions " +
			"from simulated trials by local likelihood " +
			"(Loader 1996)",
		Lattice:   ", with observed and simulated trials binned linearly on a fine grid",
		Histogram: " under a histogram of simulated trials",
	}[d]
}

// A Preset is the search that "auto" stands for.
type Preset int

// The presets.
const (
	RacePreset Preset = iota
	ScoringPreset
	LeastSquaresPreset
)

// Choices are the ways in which an edition differs from the latest, whose Choices are the zero value.
type Choices struct {
	Density Density
	Preset  Preset

	// SharedNoise gives all subjects one noise and each cell its own, where subjects should differ and levels not.
	SharedNoise bool
	// UniformsRiseTogether draws a cell's uniform conditions from one number.
	UniformsRiseTogether bool
	// BinsAsDeclared bins every condition that the model declares as binned, delays too, and no other.
	BinsAsDeclared bool
	// IgnoresPretrimming takes data that were cut off before they were saved to have lost no trial.
	IgnoresPretrimming bool
	// KeepsSilentSubjects does not skip a subject who has no response at all.
	KeepsSilentSubjects bool
	// ObservedWeights is the default of moments, in place of moderated ones.
	ObservedWeights bool
	// FormulasOfNumbers reads both columns as numbers where a formula compares one with another.
	FormulasOfNumbers bool
	// GonumCMAES is that library's CMA-ES, in place of rtfit's own.
	GonumCMAES bool

	// PearsonTest tests counts by Pearson's statistic, ignores lost trials, and takes a degree of freedom for
	// every parameter. It names no aspect of a misfit in the result, and is the deviance of a fit of moments.
	PearsonTest bool
	// StaysPut keeps the estimate where the search ended, though a profile finds a better point.
	StaysPut bool
	// RefitsOnce gives a bootstrap's refit one try, and refits every step along a valley in full.
	RefitsOnce bool
	// SkipsPrecisionChecks measures neither the simulation noise, nor idle parameters, nor the time step.
	SkipsPrecisionChecks bool
	// CleanRecovery gives synthetic subjects no contaminants.
	CleanRecovery bool

	// FirstChoiceOnly fits one choice of several.
	FirstChoiceOnly bool
	// WholeTrialsOnly takes a trial with one of two responses to have none.
	WholeTrialsOnly bool
	// IgnoresCutOff does not look for RTs that end sharply.
	IgnoresCutOff bool
	// UncorrectedSteps simulates model files as models.Batch.Uncorrected says.
	UncorrectedSteps bool
	// KeepsModelDeadline gives a trial up at the model's own deadline, however slow the observed ones are.
	KeepsModelDeadline bool
	// HalvesStep judges a time step by the change that one halving makes, and not by its whole error.
	HalvesStep bool
	// WarnsOfLittleNoise says "unsettled" from an eighth of a standard error on.
	WarnsOfLittleNoise bool
	// SettlesByScatter ends scoring by the scatter of its rounds in each dimension alone.
	SettlesByScatter bool
	// DelaysApart gives each stop-signal delay its own noise, so that no path is shared.
	DelaysApart bool
	// MixtureGroups samples a posterior by importance, pools subjects by mixtures of normals, contrasts only pairs of
	// levels, and gives a model's measures no intervals.
	MixtureGroups bool
	// LevelsByName puts the level 10 before 2, and knows no order of the user's.
	LevelsByName bool
	// UnstoredSchedules chooses stages and budgets again at each resume, and for each synthetic subject.
	UnstoredSchedules bool
}

var rows = [Latest + 1]Choices{
	1: {
		Density:              Histogram,
		Preset:               LeastSquaresPreset,
		SharedNoise:          true,
		UniformsRiseTogether: true,
		BinsAsDeclared:       true,
		IgnoresPretrimming:   true,
		KeepsSilentSubjects:  true,
		ObservedWeights:      true,
		FormulasOfNumbers:    true,
		GonumCMAES:           true,
		PearsonTest:          true,
		StaysPut:             true,
		RefitsOnce:           true,
		SkipsPrecisionChecks: true,
		CleanRecovery:        true,
		FirstChoiceOnly:      true,
		WholeTrialsOnly:      true,
		IgnoresCutOff:        true,
		UncorrectedSteps:     true,
		KeepsModelDeadline:   true,
		SettlesByScatter:     true,
		DelaysApart:          true,
		MixtureGroups:        true,
		LevelsByName:         true,
		UnstoredSchedules:    true,
	},
	2: {
		WarnsOfLittleNoise: true,
		Density:            Lattice,
		Preset:             ScoringPreset,
		HalvesStep:         true,
		FormulasOfNumbers:  true,
		FirstChoiceOnly:    true,
		WholeTrialsOnly:    true,
		IgnoresCutOff:      true,
		UncorrectedSteps:   true,
		KeepsModelDeadline: true,
		SettlesByScatter:   true,
		DelaysApart:        true,
		MixtureGroups:      true,
		LevelsByName:       true,
		UnstoredSchedules:  true,
	},
}

// Of returns the choices of an edition from 1 to Latest. That of 0 is the latest.
func Of(number int) Choices { return rows[number] }
