package fitting

import (
	"encoding/json"

	"github.com/rtfit/rtfit/fitting/internal/plan"
)

// Schedules are each subject's stages and budgets of trials, with every default resolved. They can be stored
// as JSON, and given back in [Settings].
type Schedules struct{ bySubject map[string]*plan.Schedule }

func schedulesOf(subjects []*plan.Subject) *Schedules {
	all := &Schedules{map[string]*plan.Schedule{}}
	for _, one := range subjects {
		if one.Skipped == nil {
			all.bySubject[one.Name] = one.Schedule()
		}
	}
	return all
}

// MarshalJSON implements [json.Marshaler].
func (s *Schedules) MarshalJSON() ([]byte, error) { return json.Marshal(s.bySubject) }

// UnmarshalJSON implements [json.Unmarshaler].
func (s *Schedules) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, &s.bySubject) }
