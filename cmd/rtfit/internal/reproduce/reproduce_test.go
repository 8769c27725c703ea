package reproduce

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/rtfit/rtfit/internal/base/vector"
)

func TestEveryClaimComesOutAsExpected(t *testing.T) {
	for _, paper := range Papers() {
		t.Run(paper, func(t *testing.T) {
			if vector.Active() == vector.Go && papers[paper].model != "vite" {
				t.Skip("takes minutes without vector kernels; the model's own tests cover pure Go")
			}
			page, claims, broken, err := Run(t.Context(), paper, 1, 2)
			if err != nil {
				t.Fatal(err)
			}
			for _, c := range claims {
				if c.Holds != c.Expected {
					t.Errorf("%+v", c)
				}
			}
			var html strings.Builder
			if err := page.HTML(&html); err != nil || broken > 0 || len(claims) < 10 ||
				strings.Count(html.String(), "<svg") < 3 {
				t.Errorf(
					"%d claims, %d broken, %d figures, %v", len(claims), broken, strings.Count(html.String(), "<svg"),
					err,
				)
			}
		})
	}
}

func TestAClaimThatShouldHoldAndDoesNotIsCounted(t *testing.T) {
	paper := papers["bullock1988"]
	paper.run = func(l *lab) {
		l.near("right", []float64{527}, l.once("mt", paperGO, nil, nil), 1)
		l.near("wrong", []float64{500}, l.once("mt", paperGO, nil, nil), 1)
		l.doubt("known", "", "", false)
	}
	papers["test"] = paper
	defer delete(papers, "test")
	if _, _, broken, err := Run(t.Context(), "test", 1, 1); broken != 1 || err != nil {
		t.Errorf("%d broken, %v", broken, err)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, _, _, err := Run(ended, "test", 1, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupt gives %v", err)
	}
}
