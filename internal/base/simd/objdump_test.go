//go:build objdump

package simd

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// disassemble returns what GNU objdump makes of some code, an instruction after each semicolon.
func disassemble(t *testing.T, isa ISA, code []byte) (listing string) {
	path := filepath.Join(t.TempDir(), "code")
	if err := os.WriteFile(path, code, 0o600); err != nil {
		t.Fatal(err)
	}
	command := []string{"objdump", "-m", "i386:x86-64", "-M", "intel"}
	if isa == NEON {
		command = []string{"aarch64-linux-gnu-objdump", "-m", "aarch64"}
	}
	out, err := exec.Command(
		command[0], append(command[1:], "-D", "-b", "binary", "--no-show-raw-insn", path)...,
	).Output()
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range regexp.MustCompile(`(?m)^ +[0-9a-f]+:\t(.*)$`).FindAllSubmatch(out, -1) {
		listing += "; " + strings.Join(strings.Fields(string(line[1])), " ")
	}
	return listing
}

// In these, D is the result, A to C the operands, and d, a and b the same as masks.
var expected = map[Op][3]string{
	OpAdd:        {"vaddps D,A,B", "", "fadd D.4s, A.4s, B.4s"},
	OpSub:        {"vsubps D,A,B", "", "fsub D.4s, A.4s, B.4s"},
	OpMul:        {"vmulps D,A,B", "", "fmul D.4s, A.4s, B.4s"},
	OpDiv:        {"vdivps D,A,B", "", "fdiv D.4s, A.4s, B.4s"},
	OpMin:        {"vminps D,A,B", "", "fcmgt v27.4s, B.4s, A.4s; mov D.16b, B.16b; bit D.16b, A.16b, v27.16b"},
	OpMax:        {"vmaxps D,A,B", "", "fcmgt v27.4s, A.4s, B.4s; mov D.16b, B.16b; bit D.16b, A.16b, v27.16b"},
	OpSqrt:       {"vsqrtps D,A", "", "fsqrt D.4s, A.4s"},
	OpToFloat:    {"vcvtdq2ps D,A", "", "scvtf D.4s, A.4s"},
	OpAddInt:     {"vpaddd D,A,B", "", "add D.4s, A.4s, B.4s"},
	OpSubInt:     {"vpsubd D,A,B", "", "sub D.4s, A.4s, B.4s"},
	OpMulInt:     {"vpmulld D,A,B", "", "mul D.4s, A.4s, B.4s"},
	OpAnd:        {"vandps D,A,B", "", "and D.16b, A.16b, B.16b"},
	OpOr:         {"vorps D,A,B", "", "orr D.16b, A.16b, B.16b"},
	OpXor:        {"vxorps D,A,B", "", "eor D.16b, A.16b, B.16b"},
	OpShiftLeft:  {"vpslld D,A,0x9", "", "shl D.4s, A.4s, #9"},
	OpShiftRight: {"vpsrld D,A,0x9", "", "ushr D.4s, A.4s, #9"},
	OpSelect:     {"vblendvps D,C,B,A", "vblendmps D{@a},C,B", "mov D.16b, C.16b; bit D.16b, B.16b, A.16b"},
	OpKeep:       {"vandps D,A,B", "vmovups D{@a}{z},B", "and D.16b, A.16b, B.16b"},
	OpLess:       {"vcmplt_oqps D,A,B", "vcmplt_oqps @d,A,B", "fcmgt D.4s, B.4s, A.4s"},
	OpAtMost:     {"vcmple_oqps D,A,B", "vcmple_oqps @d,A,B", "fcmge D.4s, B.4s, A.4s"},
	OpEqual:      {"vcmpeqps D,A,B", "vcmpeqps @d,A,B", "fcmeq D.4s, A.4s, B.4s"},
	OpBoth:       {"vandps D,A,B", "kandw @d,@a,@b", "and D.16b, A.16b, B.16b"},
	OpEither:     {"vorps D,A,B", "korw @d,@a,@b", "orr D.16b, A.16b, B.16b"},
	OpWithout:    {"vandnps D,A,B", "kandnw @d,@a,@b", "bic D.16b, B.16b, A.16b"},
}

func TestEveryOperationDisassemblesAsMeant(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for isa, prefix := range map[ISA]string{AVX2: "ymm", AVX512: "zmm", NEON: "v"} {
		emit, want := newBackEnd(isa), ""
		for op := OpAdd; op <= OpWithout; op++ {
			text := cmp.Or(expected[op][isa-1], expected[op][0])
			for range 40 {
				r := random.Perm(emit.shape().vectors)
				var names []string
				for i, letter := range "DABC" {
					mask := "@" + strings.ToLower(string(letter))
					if strings.Contains(text, mask) {
						r[i] %= emit.shape().masks
					}
					names = append(names, mask, fmt.Sprint("k", r[i]+1), string(letter), fmt.Sprint(prefix, r[i]))
				}
				args := [3]operand{register(r[1]), register(r[2]), register(r[3])}
				if !strings.ContainsAny(text, "B@") {
					args[1] = operand{}
				}
				emit.compute(&Node{Op: op, Bits: 9}, r[0], args)
				want += "; " + strings.NewReplacer(names...).Replace(text)
			}
		}
		got := strings.Split(disassemble(t, isa, emit.code().bytes()), ";")
		wanted := strings.Split(want, ";")
		for i := range wanted {
			if got[i] != wanted[i] {
				t.Fatalf("got%s, want%s", got[i], wanted[i])
			}
		}
	}
}

// Go keeps its own state in the registers that are searched for.
func TestWholeProgramsDisassembleAndSpareGosRegisters(t *testing.T) {
	wrong := regexp.MustCompile(`bad|undefined|\.inst|\b(rsp|rbp|r1[2-5]|sp|x18|x2[6-9]|x30)\b`)
	for _, isa := range []ISA{AVX2, AVX512, NEON} {
		for seed := range uint64(8) {
			listing := disassemble(
				t, isa, assemble(randomProgram(rand.New(rand.NewPCG(seed, 0)), 200, isa == NEON), isa).code,
			)
			if found := wrong.FindString(listing); found != "" || !strings.Contains(listing, "; ret") {
				t.Errorf("program %d for instruction set %d has %q, or no return", seed, isa, found)
			}
		}
	}
}
