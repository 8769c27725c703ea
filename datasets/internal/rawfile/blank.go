package rawfile

// A row of nothing but separators is a spreadsheet's filler, unless the file has only outcomes. It is then how
// a trial without a response is written.

// Empty is the reason for which filler is skipped.
const Empty = "empty"

// blankRows holds back such rows until it is known what follows them.
type blankRows struct {
	waiting []int // their lines
	longest int   // of the runs among the trials
}

// settleBlanks deals with the waiting rows. After the last trial they count only if runs about as long came before.
func (s *Sheet) settleBlanks(b *blankRows, isAtEnd bool, used []int) error {
	lines := b.waiting
	b.waiting = b.waiting[:0]
	isFiller := !s.HasOnlyOutcomes || isAtEnd && (b.longest == 0 || len(lines) > b.longest+1)
	if isFiller {
		if len(lines) > 0 && len(s.Header) > 1 {
			s.Skipped[Empty] += len(lines)
		}
		if !isAtEnd && s.Rows > 0 && len(s.Header) > 1 {
			s.EmptyWithin += len(lines)
		}
		return nil
	}
	b.longest = max(b.longest, len(lines))
	for _, line := range lines {
		s.Blanks = append(s.Blanks, s.Rows)
		if err := s.addRow(nil, line, used); err != nil {
			return err
		}
	}
	return nil
}
