package fitting

import (
	"github.com/rtfit/rtfit/fitting/internal/subject"
	"github.com/rtfit/rtfit/internal/link/design"
)

// OpenPlan is for rtfit's own use, and may change in any release. With it package worker fits the subjects that
// it is sent.
func OpenPlan(file []byte) (design.Performer, error) { return subject.Open(file) }
