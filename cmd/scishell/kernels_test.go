package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/scishell/scishell/engine/native/helper"
	"github.com/scishell/scishell/internal/testenv"
	"github.com/scishell/scishell/sci"
	"github.com/scishell/scishell/store"
)

// kernelProject has a compiler that leaves a line in the file "builds" each time it runs.
func kernelProject(t *testing.T) *project {
	t.Parallel()
	compiler := testenv.Tool(t, "c++")
	p := newProject(t, "SCISHELL_COMPILE=never")
	p.write("builds", "", "cxx", fmt.Sprintf("#!/bin/sh\necho >> '%s'\nexec '%s' \"$@\"\n", p.path("builds"), compiler))
	p.env = append(p.env, "CXX="+p.path("cxx"))
	return p
}

func (p *project) wantBuilds(want int) {
	p.t.Helper()
	wantSame(p.t, "runs of the compiler", []int{len(p.read("builds"))}, want)
}

func (p *project) wantOutput(script, want string, flags ...string) {
	p.t.Helper()
	wantSame(p.t, "output", []string{p.output(script, flags...)}, want)
}

func needOpenCL(t *testing.T) {
	t.Helper()
	if _, err := helper.Devices(t.Context()); err != nil {
		testenv.Missing(t, err.Error())
	}
}

func TestKernelExampleVectorOps(t *testing.T) {
	p := kernelProject(t)
	p.copyIn(example("vectorops"), ".")
	if lines := strings.Count(p.read("vectorops.sci"), "\n"); lines > 15 {
		t.Errorf("the script has %d lines", lines)
	}
	p.must(os.RemoveAll(p.path("kernels/.builds")))
	kernels := p.read("kernels/vectorOps.cpp")
	for range 2 {
		wantSame(t, "output", []string{p.scishell("run", "vectorops.sci")}, "[22 44 66 88]\n")
	}
	p.wantBuilds(1)
	wantSame(t, "the kernel file", []string{p.read("kernels/vectorOps.cpp")}, kernels)

	var log struct {
		Datasets []struct {
			Captured []struct{ Name, Value string }
		}
	}
	p.must(json.Unmarshal([]byte(p.scishell("log", "last", "--json")), &log))
	wantParts(t, fmt.Sprint(log.Datasets[1].Captured), "{library "+store.Sum([]byte(p.read("kernels/vectorOps.so"))).String(),
		"-O3 -fopenmp", "{kernels/vectorOps.cpp "+store.Sum([]byte(kernels)).String())
}

func TestKernelsBuiltByHand(t *testing.T) {
	p := kernelProject(t)
	p.copyIn(example("vectorops"), ".")
	p.scishell("run", "vectorops.sci")
	p.must(os.Remove(p.path("kernels/vectorOps.so")))
	p.succeed("bash", "-ec", "cd kernels\n"+strings.ReplaceAll(blockFor(t, "docs/formats/kernel.md"), "NAME", "vectorOps"))
	p.wantOutput(strings.Replace(p.read("vectorops.sci"), `"vectorOps")`, `"vectorOps").Prebuilt()`, 1), "[22 44 66 88]\n")
}

func TestKernelEditIsTheCauseInDiff(t *testing.T) {
	p := kernelProject(t)
	p.copyIn(example("vectorops"), "flows")
	p.scishell("run", "flows/vectorops.sci")
	p.write("flows/kernels/vectorOps.cpp", strings.Replace(p.read("flows/kernels/vectorOps.cpp"), "x *= 2", "x *= 3", 1))
	p.scishell("run", "flows/vectorops.sci")
	got := p.finish(p.command("scishell", "diff", "last~1", "last")).stdout
	causes := regexp.MustCompile(`because .*`).FindAllString(got, -1)
	wantSame(t, "causes", slices.Compact(causes), "because input flows/kernels/vectorOps.cpp changed")
}

func TestKernelsAreReplayedAndResumed(t *testing.T) {
	p := kernelProject(t)
	p.write("k/lib.cpp", "int64_t scale(int64_t in) { return in * FACTOR; }\n")
	p.wantOutput(`scale := sc.Native("k", "lib").Define("FACTOR", sc.Param("factor", "2")).MapKernel[int, int]("scale")
numbers := sc.Parallelize([]int{5})
later := numbers.Map(scale)
fmt.Println(numbers.Map(scale).First())
`, "10\n")
	p.write("k/lib.cpp", "int64_t scale(int64_t in) { return -in; }\n")
	library := p.read("k/lib.so")
	wantParts(t, p.scishell("replay", "last"), "identical")
	p.wantBuilds(1)
	wantParts(t, p.finish(p.command("scishell", "replay", "last", "--current")).stdout, "10 → -5", "because input k/lib.cpp changed")
	wantParts(t, p.finish(p.command("scishell", "replay", "last", "-p", "factor=3")).stdout, "10 → 15", "because parameter factor")
	if p.read("k/lib.so") != library {
		t.Error("a replay built in the user's folder")
	}
	resume := p.command("scishell", "resume")
	resume.Stdin = strings.NewReader("fmt.Println(later.First(), numbers.Map(scale).First())\n")
	wantSame(t, "the old step and a new one", []string{p.finish(resume).stdout}, "10 -5\n")
}

func TestKernelStubsGrowUntilTheyAreEdited(t *testing.T) {
	p := kernelProject(t)
	const script = `lib := sc.Native("k", "lib")
half, sum := lib.MapKernel[int, float64]("half"), lib.ReduceKernel[float64]("sum")
fmt.Println(sc.Parallelize([]int{1, 2}).Map(half).Reduce(sum))
`
	wantParts(t, p.run(script).stderr, "half is still a stub; write its body in lib.cpp")
	stubs := p.read("k/lib.cpp")
	wantParts(t, stubs, "double half(int64_t in) {", "double sum(double a, double b) {")

	stub := regexp.MustCompile(`sci_fail\("(half|sum) .*`)
	edited := stub.ReplaceAllStringFunc(stubs, func(line string) string {
		return map[bool]string{true: "return in / 2.0;", false: "return a + b;"}[strings.Contains(line, "half")]
	})
	p.write("k/lib.cpp", edited)
	p.wantOutput(script, "1.5\n")
	wantParts(t, p.run(script+`lib.MapKernel[string, bool]("long_one")("")`).stderr, "k/lib.cpp lacks a kernel", "bool long_one(sci::String in)")
	wantSame(t, "the kernel file", []string{p.read("k/lib.cpp")}, edited)

	p.write("k/lib.cpp", edited+"int broken = nothing;\n")
	wantParts(t, p.run(script).stderr, "k/lib.cpp:10:14: error:", "nothing")
}

func TestKernelEditsTakeEffectAndInvalidatePersist(t *testing.T) {
	p := kernelProject(t)
	p.write("k/lib.cpp", "#include \"factor.h\"\nint64_t scale(int64_t in) { puts(\"ran\"); return in * FACTOR + EXTRA; }\n", "in c/factor.h", "#define FACTOR 2\n")
	const script = `scale := sc.Native("k", "lib").Include("in c").Define("EXTRA", sc.Param("extra", "0")).MapKernel[int, int]("scale")
numbers := sc.Parallelize([]int{5})
fmt.Println(numbers.Map(scale).Persist().Collect())
`
	p.wantOutput(script, "ran\n[10]\n")
	p.wantOutput(script, "[10]\n")
	p.wantBuilds(1)
	p.wantOutput(script, "ran\n[11]\n", "-p", "extra=1")
	p.wantOutput(script+`before := numbers.Map(scale)
os.WriteFile("in c/factor.h", []byte("#define FACTOR 3\n"), 0o666)
fmt.Println(numbers.Map(scale).Persist().Collect())
os.WriteFile("k/lib.cpp", []byte("int64_t scale(int64_t in) { return -in; }"), 0o666)
fmt.Println(numbers.Map(scale).Persist().Collect(), before.Collect())
`, "[10]\nran\n[15]\nran\n[-5] [10]\n")
}

func TestKernelFailuresLeaveTheSessionAlive(t *testing.T) {
	p := kernelProject(t)
	testenv.Tool(t, "addr2line")
	p.write("numbers.txt", "1\n2\n3\n4\n5\n6\n7\n", "k/lib.cpp", `#include "lib.h"
static int64_t deep(int64_t n) { volatile char pad[999]; pad[0] = 1; return n < 0 ? 0 : deep(n + 1) * deep(n + 2) + pad[0]; }
Job risky(Job in) {
  int64_t *nowhere = nullptr;
  in.Data[0] *= 100;
  if (in.Data[0] != 100 * in.Fault) return in;
  if (in.Fault == 2) in.Data[0] = *nowhere;
  if (in.Fault == 3) throw std::runtime_error("no threes");
  if (in.Fault == 4) exit(0);
  if (in.Fault == 5) in.Data.len = 1 << 30;
  if (in.Fault == 6) in.Data[0] = deep(1);
  if (in.Fault == 7) in.Data = sci::Slice<int64_t>(int64_t(1) << 50);
  return in;
}
`)
	script := `type Job struct { Data []int; Fault int }
risky := sc.Native("k", "lib").MapKernel[Job, Job]("risky")
reads := sc.Counter()
cached := sc.TextFile("numbers.txt").Map(func(s string) []int { reads.Add(1); n, _ := strconv.Atoi(s); return []int{n} }).Cache()
try := func(fault int) { cached.Map(func(n []int) Job { return Job{n, fault} }).Map(risky).Count() }
jobs := cached.Map(func(n []int) Job { return Job{n, 0} }).Cache()
`
	for fault := 2; fault <= 7; fault++ {
		script += fmt.Sprintf("// %%%%\ntry(%d)\n", fault)
	}
	got := p.run(script+"// %%\nfmt.Println(jobs.Map(risky).First(), jobs.First(), cached.Collect(), reads)\n", "--keep-going")
	wantSame(t, "output", []string{got.stdout}, "{[100] 0} {[1] 0} [[1] [2] [3] [4] [5] [6] [7]] 7\n")
	for line, message := range map[int]string{
		2: "k/lib.cpp:7: the kernel risky crashed: segmentation fault", 3: "exception: no threes", 4: "exit status 0",
		5: "whose address or length is wrong", 6: "k/lib.cpp:2: the kernel risky crashed", 7: "there is no room",
	} {
		_, rest, _ := strings.Cut(got.stderr, message)
		if _, source, _ := strings.Cut(rest, "which came from "); !strings.HasPrefix(source, fmt.Sprint("numbers.txt:", line)) {
			t.Errorf("%q is not blamed on line %d in:\n%s", message, line, got.stderr)
		}
	}
}

func TestKernelsTakeEveryKindOfRecord(t *testing.T) {
	const types = `type Point struct { X float64; class int8 }
type Record struct {
	Name string
	Good bool
	Point
	Tags []string
	Rows [][]float32
	Path []Point
	Grid [2][2]int16
	Best Pair[string, uint8]
}
lib := sc.Native("k", "lib")
`
	const use = `
records := []Record{{Name: "é", Tags: []string{"a", ""}, Rows: [][]float32{{1}, {}, nil}, Point: Point{1.5, 7}, Grid: [2][2]int16{{1, 2}, {3, 4}}}}
got := sc.Parallelize(records).Map(change).First()
want := records[0]
want.Good, want.Path, want.Best, want.Grid[1][0] = true, []Point{{}, {1.5, 7}}, Pair[string, uint8]{"static", 7}, 4
fmt.Println(reflect.DeepEqual(got, want))
`
	const common = `in.Good = true; in.Path.ptr[1] = in.Point; in.Best.Value = in.Point.class_; in.Grid[1][0]++; return in;`
	for name, register := range map[string]string{
		"C++": "change := lib.MapKernel[Record, Record](\"change\", `in.Path.push_back({}); in.Path.resize(2); in.Best.Key = std::string(\"static\");" + common + "`)",
		"C":   "change := lib.InC().MapKernel[Record, Record](\"change\", `SCI_MAKE(in.Path, 2); in.Best.Key = (sci_string){\"static\", 6};" + common + "`)",
	} {
		t.Run(name, func(t *testing.T) { kernelProject(t).wantOutput(types+register+use, "true\n") })
	}
}

func TestKernelsAgreeWithGoOverManyBatches(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "c++")
	dir := t.TempDir()
	type vector struct{ Data []int }
	err := sci.Do(t.Context(), sci.SessionOptions{Settings: map[string]string{"workspace": dir + "/.scishell", "workers": "3"}}, func(sc *sci.Session) {
		lib := sc.Native(dir, "lib")
		odd := sci.MapKernel[int, bool](lib, "odd", "return in % 2;")
		// Its scratch cuts batches short.
		spread := sci.MapKernel[int, vector](lib, "spread", `
			if (in % 1000 == 1) sci::Slice<char>(1 << 20);
			vector v{{in, in % 7}};
			return v;`)
		add := sci.ReduceKernel[vector](lib, "add", `
			sci::Slice<int64_t> sum(2);
			#pragma omp parallel for if (b.Data[0] < 100)
			for (int i = 0; i < 2; i++) sum[i] = a.Data[i] + b.Data[i];
			return {sum};`)
		numbers, want, total := make([]int, 200_000), make([]sci.Pair[int, vector], 5), vector{make([]int, 2)}
		for i := range want {
			want[i] = sci.Pair[int, vector]{Key: 2*i + 1, Value: vector{make([]int, 2)}}
		}
		for n := range numbers {
			if numbers[n] = n; n%2 == 1 {
				for _, sum := range []vector{want[n%10/2].Value, total} {
					sum.Data[0], sum.Data[1] = sum.Data[0]+n, sum.Data[1]+n%7
				}
			}
		}
		odds := sci.Parallelize(sc, numbers).Filter(odd)
		byDigit := sci.MapValues(sci.KeyBy(odds, func(n int) int { return n % 10 }), spread)
		sums := sci.SortBy(sci.ReduceByKey(byDigit, add), func(p sci.Pair[int, vector]) int { return p.Key })
		wantSame(t, "sums", []string{fmt.Sprint(sums.Collect(), sci.Map(odds, spread).Reduce(add), add(total, spread(1)).Data[0])},
			fmt.Sprint(want, total, total.Data[0]+1))
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestKernelModes(t *testing.T) {
	p := kernelProject(t)
	p.write("k/lib.cpp", "int outside();\nint64_t f(Item in) { return in.N + outside(); }\n", "outside.cpp", "int outside() { return 40; }\n")
	p.must(os.Mkdir(p.path("libs"), 0o777))
	p.succeed("c++", "-shared", "-fPIC", "-o", "libs/liboutside.so", "outside.cpp")
	script := func(fields, mode, name string) string {
		return fmt.Sprintf("type Item struct{ %s }\nfmt.Println(sc.Native(\"k\", \"lib\").LinkFrom(\"libs\").Link(\"outside\")%s.MapKernel[Item, int](%q)(Item{N: 2}))\n", fields, mode, name)
	}
	wantParts(t, p.run(script("N int", ".Prebuilt()", "f")).stderr, "cannot read k/lib.so: no such file")
	wantParts(t, p.run(script("N int", ".BuildOnly()", "f")).stderr, "there is no k/lib_glue.cpp to build")
	p.wantOutput(script("N int", "", "f"), "42\n")

	header := p.read("k/lib.h") + "#define outside() 50\n"
	p.write("k/lib.h", header, "k/lib.cpp", "int64_t f(Item in) { return in.N + outside(); }\n")
	p.wantOutput(script("N int", ".BuildOnly()", "f"), "52\n")
	wantSame(t, "the header", []string{p.read("k/lib.h")}, header)

	p.env = append(p.env, "CXX=no-such-compiler")
	p.wantOutput(script("N int", ".Prebuilt()", "f"), "52\n")
	wantParts(t, p.run(script("N int32", ".Prebuilt()", "f")).stderr, "built for: func(struct{N int64}) int64", "used as:   func(struct{N int32}) int64")
	wantParts(t, p.run(script("N int", ".Prebuilt()", "g")).stderr, "k/lib.so: it has no kernel g")
	for content, message := range map[string]string{
		p.read("libs/liboutside.so"): "not built with the glue", p.read("k/lib.so")[:5000]: "k/lib.so", "text": "cannot be loaded", "": "cannot be loaded",
	} {
		p.write("k/lib.so", content)
		got := p.run(script("N int", ".Prebuilt()", "f"))
		wantParts(t, got.stderr, message)
		wantSame(t, "status", []int{got.status}, 1)
	}
	wantParts(t, p.run(script("N int", "", "f")).stderr, "there is no C++ compiler no-such-compiler, which CXX names")
}

func TestKernelMistakes(t *testing.T) {
	p := kernelProject(t)
	p.write("k/mine.h", "// written by hand\n", "k/wide.cpp", "\xff\xfei\x00n\x00t\x00")
	mistakes := []string{
		`sc.Native("k", "a/b")`, "takes letters, digits",
		`sc.Native("k", "a").MapKernel[int, int]("class")`, `cannot be called "class"`,
		`sc.Native("k", "a").MapKernel[struct{ When time.Time }, int]("f")`, "its part When is a time.Time",
		"type Tree struct{ Kids []Tree }\n" + `sc.Native("k", "a").ReduceKernel[Tree]("f")`, "Kids[i] holds values of its own type",
		`sc.Native("k", "mine").MapKernel[int, int]("f")`, "k/mine.h was not generated by scishell",
		`sc.Native("k", "wide").MapKernel[int, int]("f")(1)`, "k/wide.cpp has zero bytes",
		`sc.Native("builds", "a").MapKernel[int, int]("f")`, "cannot keep kernels in builds",
		`sc.Native("k", "a").Device("GPU")`, "Device does not apply",
		`sc.OpenCL("pi.cl")`, "use OpenCLFile",
		`sc.OpenCL("{}").MapKernel[int, []int]("f")`, "nothing tells the length of out",
	}
	script := "sc.Native(\"k\", \"a\").MapKernel[int, int](\"f\", `\n  return typo;`)(1)\n"
	for i := 0; i < len(mistakes); i += 2 {
		script += "// %%\n" + mistakes[i] + "\n"
	}
	said := p.run(script, "--keep-going").stderr
	wantParts(t, said, "flow.sci:2:10: error:", "return typo;")
	for i := 1; i < len(mistakes); i += 2 {
		wantParts(t, said, mistakes[i])
	}
	wantSame(t, "the user's header", []string{p.read("k/mine.h")}, "// written by hand\n")
}

func TestKernelInAnEndlessLoopEndsWithTheSession(t *testing.T) {
	p := kernelProject(t)
	p.write("flow.sci", "spin := sc.Native(\"k\", \"lib\").Flags(\"-include\", \"unistd.h\").MapKernel[int, int](\"spin\", `printf(\"%d\\n\", getpid()); for (;;) sleep(1);`)\n"+
		"sc.Parallelize([]int{1}).Map(spin).Count()\n")
	for signal, status := range map[syscall.Signal]int{syscall.SIGINT: 130, syscall.SIGKILL: -1} {
		cmd := p.command("scishell", "run", "flow.sci")
		stdout, err := cmd.StdoutPipe()
		p.must(err)
		p.must(cmd.Start())
		var pid int
		_, err = fmt.Fscan(bufio.NewReader(stdout), &pid)
		p.must(cmd.Process.Signal(signal))
		_ = cmd.Wait()
		p.must(err)
		wantSame(t, "status", []int{cmd.ProcessState.ExitCode()}, status)

		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		for { // until it is gone, or a zombie that nobody has collected
			if state := p.finish(p.command("ps", "-o", "stat=", "-p", fmt.Sprint(pid))).stdout; state == "" || state[0] == 'Z' {
				break
			}
			p.must(ctx.Err())
			time.Sleep(50 * time.Millisecond)
		}
		cancel()
	}
}

func TestKernelExamplePi(t *testing.T) {
	t.Parallel()
	needOpenCL(t)
	p := newProject(t, "SCISHELL_COMPILE=never")
	p.copyIn(example("pi"), ".")
	lines := strings.Split(p.scishell("run", "pi.sci", "-p", "darts=20000"), "\n")
	wantSame(t, "counts", strings.Fields(lines[0])[1:], strings.Fields(lines[1])[1:]...)
	wantParts(t, lines[2], "π ≈ 3.1")
	wantParts(t, p.scishell("doctor"), "ok       OpenCL")

	p.env = append(p.env, "OCL_ICD_VENDORS="+t.TempDir())
	wantParts(t, p.scishell("doctor"), "limited  OpenCL        there is no OpenCL device")
	wantParts(t, p.finish(p.command("scishell", "run", "pi.sci", "-p", "darts=1")).stderr, "there is no OpenCL device; install")
}

func TestKernelsInOpenCL(t *testing.T) {
	t.Parallel()
	needOpenCL(t)
	p := newProject(t, "SCISHELL_COMPILE=never")
	p.write("cl/more.h", "#define MORE 1\n", "cl/broken.cl", "\ufeff// A comment.\r\n__kernel void f(__global long *in, __global long *out) { typo; }\r\n", "cl/all.cl", `#include "more.h"
__kernel void each(__global const long *n, __global const float *x, __global float *out) {
  size_t i = get_global_id(0);
  out[i] = n[i] * x[i] + MORE;
}
__kernel void add(__global const int *a, long an, __global const int *b, long bn, __global int *sum, __global long *n) {
  size_t i = get_global_id(0);
  sum[i] = a[i] + b[i];
  *n = an + bn;
}
`)
	got := p.run(`type Term struct { N int; X float32 }
type Vector struct { Data []int32; N int }
terms := sc.Parallelize([]Term{{1, 0.5}, {2, 2}, {3, 4}})
program := sc.OpenCLFile("cl/all.cl")
each, add := program.MapKernel[Term, float32]("each"), program.ReduceKernel[Vector]("add")
long := func(n int32) Vector { return Vector{slices.Repeat([]int32{n}, 5000), 1} }
sum := sc.Parallelize([]Vector{long(1), long(20), long(300)}).Reduce(add)
fmt.Println(terms.Map(each).Collect(), slices.Compact(sum.Data), sum.N, add(Vector{}, Vector{}))
program.SaveBinary("all.bin")
fmt.Println(terms.Map(sc.OpenCLBinary("all.bin").MapKernel[Term, float32]("each")).Collect())
os.WriteFile("cl/more.h", []byte("#define MORE 2\n"), 0o666)
fmt.Println(terms.Map(each).Collect())
// %%
add(long(1), Vector{})
// %%
program.MapKernel[Term, float64]("each")(Term{})
// %%
program.MapKernel[int, int]("absent")(1)
// %%
sc.OpenCLFile("cl/broken.cl").MapKernel[int, int]("f")(1)
// %%
sc.OpenCLBinary("cl/all.cl").MapKernel[int, int]("f")(1)
// %%
program.Device("abacus").Build()
`, "--keep-going")
	wantSame(t, "output", []string{got.stdout}, "[1.5 5 13] [321] 3 {[] 0}\n[1.5 5 13]\n[2.5 6 14]\n")
	wantParts(t, got.stderr, "b_Data has 0 elements, and the first slice has 5000", "its parameter 3 is a float*",
		"__kernel void absent(__global const long *in, __global long *out)", "cl/broken.cl:2:", "not a binary for this device", `no OpenCL device matches "abacus"`)
}
