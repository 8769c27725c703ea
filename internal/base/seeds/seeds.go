// Package seeds derives independent seeds from the one that a user gives.
package seeds

// Mix scrambles a word. It is the finaliser of SplitMix64 (Steele, Lea and Flood 2014).
func Mix(z uint64) uint64 {
	z += 0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Derive returns a seed unrelated to the given one and to that of any other purpose.
func Derive(seed uint64, purpose ...uint64) uint64 {
	for _, p := range purpose {
		seed = Mix(Mix(seed) ^ p)
	}
	return seed
}

// The purposes for which a fit derives seeds, so that no two share noise. Stored journals depend
// on these numbers, so new ones go at the end.
const (
	ForSearch = iota + 1
	ForStarts
	ForCheck
	ForJacobian
	ForBootstrap
	ForFinalTrials
	ForRecovery
	ForSubject
	ForScoring
	ForContaminants
	ForComparison
	ForPosterior
	ForGroup
	ForAnchors
)
