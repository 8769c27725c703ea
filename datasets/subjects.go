package datasets

import (
	"fmt"
	"slices"
)

// subjectWant has the usual names of a column that tells subjects apart.
var subjectWant = Want{
	Name: "subject",
	Aliases: []string{
		"participant", "participant_id", "subject_id", "subj", "sub", "monkey", "animal", "subjects", "participants",
		"subj_idx", "subj_id", "sub_id", "subject_nr", "subject_number", "ppt", "pid", "sid", "worker_id", "observer",
	},
}

// Subject returns the column that seems to tell subjects apart, or "". One named id does so only if it stays
// the same for many rows on end, since it may number trials or stimuli too.
func (s *Survey) Subject() string {
	const leastRun = 20
	if name := s.Find(subjectWant); name != "" {
		return name
	}
	for _, c := range s.Columns {
		if plain(c.Name) == "id" && c.Missing == 0 && c.runs*leastRun <= s.Rows {
			return c.Name
		}
	}
	return ""
}

// notePooling says if such a column is not read, since pooled subjects give intervals that are too narrow.
func (f *file) notePooling() {
	found := matches(f.Header, subjectWant.Name, subjectWant.Aliases)
	if found == nil {
		return
	}
	name := f.Header[found[0]]
	isRead := slices.ContainsFunc(f.wants, func(w Want) bool { return w.Name == name || w.Key == "data.subject" })
	note := fmt.Sprintf("column %q is not read, so its subjects are pooled unless you set data.subject = %[1]q", name)
	if !isRead && !slices.Contains(f.report.Notes, note) {
		f.report.Notes = append(f.report.Notes, note)
	}
}
