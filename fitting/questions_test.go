package fitting_test

import (
	"math/rand/v2"
	"testing"

	"github.com/rtfit/rtfit/fitting"
)

func TestComparePicksTheTrueGroupModel(t *testing.T) {
	skipStudyIfShort(t)
	data, _ := laterGroup(rand.New(rand.NewPCG(5, 1)), 6, 0.8)
	const common = "model = 'later'\nvariant = 'plain'\nsubject = 'who'\ngroup.method = 'hierarchical'\n" +
		"objective.kind = 'likelihood'\nobjective.by = ['drug']\n"
	var rivals []fitting.Rival
	for _, text := range []string{"parameters.sigma.by = 'drug'", "parameters.mu.by = 'drug'"} {
		p := problem(t, common+text, data)
		result, err := fitting.Fit(t.Context(), p.data, p.settings)
		must(t, err)
		rivals = append(rivals, fitting.Rival{Name: text, Data: p.data, Settings: p.settings, Result: result})
	}
	ranking, err := fitting.Compare(t.Context(), rivals...)
	must(t, err)
	if p := ranking[1].Prediction; ranking[0].Name != rivals[1].Name || p.Behind < 2*p.StandardError {
		t.Errorf("%s is second, with %+v", ranking[1].Name, p)
	}
	draws := rivals[1].Result.GroupDraws
	if draws.Values("sd(sigma)") == nil || draws.Values("mu[drug=b-drug] - mu[drug=a-saline]") == nil {
		t.Errorf("the group's draws have the columns %+v", draws.Columns)
	}
}
