//go:build (!amd64 && !arm64) || purego

package vector

// Available lists the kernels that this machine runs, fastest first.
func Available() []Kernel { return []Kernel{Go} }

// Normals fills out with each lane's next standard normal deviates.
func (s *Streams) Normals(out []Row) { normalsGo(s, out) }

func (s *Streams) seed(key, firstTrial uint64) { seedGo(s, key, firstTrial) }
