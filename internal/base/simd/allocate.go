package simd

import (
	"math"
	"slices"
)

// A value is a node in one copy of the program.
type value struct {
	node      *Node
	copyIndex int
}

// An action is a value to compute, triggers to test, or a value to store.
type action struct {
	result    value // its node is nil unless it computes
	args      []value
	copyIndex int
	to        *Address // nil unless it stores
}

// A straightBlock is code without a branch into it. It gives out registers as it goes, and when they
// run out it frees the one whose value is needed latest (Belady 1966). Nothing is stored before the
// end, so a leaf can always be read again; only computed values are spilled.
type straightBlock struct {
	g       *generator
	actions []action
	uses    map[value][]int // the actions still to come that need it
	files   [2][]value      // what each vector register holds, and each mask register
	held    map[value]int
	spilled map[value]Address
	locked  []value // the operands of the present action
	// carriedTo has the pinned leaf that a value is stored in.
	carriedTo         map[value]value
	spills, mostInUse int
}

// newBlock returns the block for the copies from first to before end, with their instructions interleaved.
func (g *generator) newBlock(first, end int, stores []Store, triggers []*Node) *straightBlock {
	b := &straightBlock{
		g:         g,
		uses:      map[value][]int{},
		held:      map[value]int{},
		spilled:   map[value]Address{},
		carriedTo: map[value]value{},
	}
	b.files = [2][]value{make([]value, g.shape.vectors-len(g.pinned)), make([]value, g.shape.masks)}
	for _, n := range Postorder(slices.Concat(values(stores), triggers)...) {
		for c := first; c < end && n.Args[0] != nil; c++ {
			operands := n.Args[:]
			b.add(action{result: value{n, c}, copyIndex: c}, slices.DeleteFunc(slices.Clone(operands), isNil))
		}
	}
	for c := first; c < end; c++ {
		for some := range slices.Chunk(triggers, 2) { // a jump tests two masks
			b.add(action{copyIndex: c}, some)
		}
		b.addStores(c, stores)
	}
	return b
}

func isNil(n *Node) bool { return n == nil }

func (b *straightBlock) add(a action, operands []*Node) {
	for _, n := range operands {
		v := b.g.value(n, a.copyIndex)
		a.args = append(a.args, v)
		b.uses[v] = append(b.uses[v], len(b.actions))
	}
	b.actions = append(b.actions, a)
}

// addStores first copies each row that is stored as it is, since its own place may be overwritten.
func (b *straightBlock) addStores(copyIndex int, stores []Store) {
	sources := values(stores)
	for i, n := range sources {
		if n.Op == OpLoad {
			sources[i] = &Node{Op: OpOr, Args: [3]*Node{n, n}}
			b.add(action{result: value{sources[i], copyIndex}, copyIndex: copyIndex}, []*Node{n, n})
		}
	}
	for i, s := range stores {
		b.add(action{copyIndex: copyIndex, to: &s.To}, sources[i:i+1])
		if leaf, is := b.pinnedAt(s.To, copyIndex); is {
			b.carriedTo[value{sources[i], copyIndex}] = leaf
		}
	}
}

func (b *straightBlock) pinnedAt(at Address, copyIndex int) (value, bool) {
	for leaf := range b.g.pinned {
		if leaf.node.Op == OpLoad && leaf.node.Address == at && leaf.copyIndex == copyIndex {
			return leaf, true
		}
	}
	return value{}, false
}

func (b *straightBlock) isMask(v value) bool { return v.node.Op.IsMask() && b.g.shape.masks > 0 }

func (b *straightBlock) file(v value) []value {
	if b.isMask(v) {
		return b.files[1]
	}
	return b.files[0]
}

func (b *straightBlock) nextUse(v value) int {
	if len(b.uses[v]) == 0 {
		return math.MaxInt
	}
	return b.uses[v][0]
}

// take finds a register for a value.
func (b *straightBlock) take(v value) int {
	file := b.file(v)
	chosen := slices.Index(file, value{})
	if chosen < 0 {
		chosen = b.evict(file)
	}
	file[chosen], b.held[v] = v, chosen
	if !b.isMask(v) {
		needed := 0
		for _, other := range file {
			if other.node != nil && (other.node.Args[0] != nil || slices.Contains(b.locked, other)) {
				needed++
			}
		}
		b.mostInUse = max(b.mostInUse, needed)
	}
	return chosen
}

// evict frees a register, and prefers one whose value is in memory already.
func (b *straightBlock) evict(file []value) int {
	isInMemory := func(v value) bool {
		_, spilled := b.spilled[v]
		return spilled || v.node.Args[0] == nil
	}
	victim := -1
	for i, v := range file {
		switch {
		case slices.Contains(b.locked, v):
		case victim < 0, isInMemory(v) && !isInMemory(file[victim]):
			victim = i
		case isInMemory(v) == isInMemory(file[victim]) && b.nextUse(v) > b.nextUse(file[victim]):
			victim = i
		}
	}
	v := file[victim]
	if !isInMemory(v) {
		b.spilled[v] = Address{spillsPointer, RowBytes * b.spills}
		b.spills++
		b.g.spillSlots = max(b.g.spillSlots, b.spills)
		b.g.emit.store(b.isMask(v), b.spilled[v], victim)
	}
	delete(b.held, v)
	return victim
}

// operand brings a value into a register, unless it may stay in memory.
func (b *straightBlock) operand(v value, mayStayInMemory bool) operand {
	if register, has := b.g.pinned[v]; has {
		return operand{register: register}
	}
	if register, has := b.held[v]; has {
		return operand{register: register}
	}
	at, wasSpilled := b.spilled[v]
	mayStayInMemory = mayStayInMemory && !b.isMask(v) && v.node.Op != OpSplat
	switch {
	case mayStayInMemory && wasSpilled:
		return operand{inMemory, at}
	case mayStayInMemory && len(b.uses[v]) == 1:
		return operand{inMemory, b.g.home(v)}
	case wasSpilled:
		b.g.emit.load(b.isMask(v), b.take(v), at)
	default:
		b.g.fetch(b.take(v), v)
	}
	return operand{register: b.held[v]}
}

// release counts a use of each value, and frees the registers of those that have no more.
func (b *straightBlock) release(used []value) {
	for _, v := range used {
		b.uses[v] = b.uses[v][1:]
		if register, has := b.held[v]; has && len(b.uses[v]) == 0 {
			if file := b.file(v); register < len(file) {
				file[register] = value{}
			}
			delete(b.held, v)
		}
	}
	b.locked = nil
}

// emit writes the block. A copy whose trigger holds jumps to its label.
func (b *straightBlock) emit(rare []label) {
	emit := b.g.emit
	for _, a := range b.actions {
		b.locked = a.args
		var operands [3]operand
		for i, v := range a.args {
			operands[i] = b.operand(v, b.g.shape.memoryOperands && a.result.node != nil && i == 1)
		}
		b.release(a.args)
		first := operands[0].register
		switch {
		case a.result.node != nil:
			emit.compute(a.result.node, b.destination(a.result), operands)
		case a.to == nil:
			emit.jumpIfAny(rare[a.copyIndex], first, operands[len(a.args)-1].register)
		case a.args[0].node.Op.IsMask():
			emit.storeMarks(b.g.locate(*a.to, a.copyIndex), first)
		default:
			b.store(*a.to, a.copyIndex, first)
		}
	}
}

// destination is the pinned register that a value is bound for, if its old row is no longer needed.
func (b *straightBlock) destination(v value) int {
	leaf, isCarried := b.carriedTo[v]
	if !isCarried || len(b.uses[leaf]) > 0 {
		return b.take(v)
	}
	b.held[v] = b.g.pinned[leaf]
	return b.held[v]
}

func (b *straightBlock) store(to Address, copyIndex, register int) {
	leaf, isPinned := b.pinnedAt(to, copyIndex)
	switch {
	case !isPinned:
		b.g.emit.store(false, b.g.locate(to, copyIndex), register)
	case b.g.pinned[leaf] != register:
		b.g.emit.move(b.g.pinned[leaf], register)
	}
}
