//go:build !purego

package integrators

import "github.com/rtfit/rtfit/internal/base/vector"

func (n *run) advanceGroups() {
	switch active := vector.Active(); {
	case active == vector.AVX512 && n.full:
		advanceFullAVX512(&n.groups, &n.rates)
	case active == vector.AVX512:
		advancePlainAVX512(&n.groups, &n.rates)
	case active == vector.AVX2 && n.full:
		advanceFullAVX2(&n.groups, &n.rates)
	case active == vector.AVX2:
		advancePlainAVX2(&n.groups, &n.rates)
	default:
		n.advanceGroupsGo()
	}
}

//go:noescape
func advanceFullAVX512(groups *[groups]group, rates *rates)

//go:noescape
func advancePlainAVX512(groups *[groups]group, rates *rates)

//go:noescape
func advanceFullAVX2(groups *[groups]group, rates *rates)

//go:noescape
func advancePlainAVX2(groups *[groups]group, rates *rates)
