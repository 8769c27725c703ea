package result

import (
	"fmt"
	"slices"
	"strings"
)

// MisfitLevel is the p below which a model is said not to fit.
const MisfitLevel = 0.01

// Misfit is the code of that warning.
const Misfit = "misfit"

// A Warning is something that a reader of the fit should know.
type Warning struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// WarningCodes lists the kinds of warning, separated by spaces.
func (fit *SubjectFit) WarningCodes() string {
	var codes []string
	for _, w := range fit.Warnings {
		codes = append(codes, w.Code)
	}
	return strings.Join(slices.Compact(codes), " ")
}

// Warn adds a warning to a fit.
func Warn(fit *SubjectFit, code, format string, args ...any) {
	fit.Warnings = append(fit.Warnings, Warning{code, fmt.Sprintf(format, args...)})
}

// HasWarning reports whether a fit has one with the given code.
func HasWarning(fit *SubjectFit, code string) bool {
	return slices.ContainsFunc(fit.Warnings, func(w Warning) bool { return w.Code == code })
}

// IsRejected reports whether the test of fit rejects the model.
func IsRejected(fit *SubjectFit) bool { return fit.Test != nil && fit.Test.P < MisfitLevel }
