package closure

import (
	"go/types"
	"slices"
	"strings"
)

// This file holds what is known of the standard library's functions without looking inside them.

func among(name, list string) bool { return slices.Contains(strings.Fields(list), name) }

// outsideUse reports whether fn reads or changes the world outside its arguments.
func outsideUse(fn *types.Func) (reads, changes bool) {
	name, isMethod := fn.Name(), fn.Signature().Recv() != nil
	switch fn.Pkg().Path() {
	case "time":
		return !isMethod && among(name, "Now Since Until After AfterFunc Tick NewTimer NewTicker") || name == "Local", false
	case "math/rand", "math/rand/v2":
		return !isMethod && !strings.HasPrefix(name, "New"), !isMethod && name == "Seed"
	case "crypto/rand", "hash/maphash", "os/user", "runtime":
		return true, false
	case "context":
		return strings.Contains(name, "Timeout") || strings.Contains(name, "Deadline"), false
	case "os", "io/ioutil":
		if among(name, "IsExist IsNotExist IsPermission IsTimeout Exit ReadAll NopCloser") {
			return false, false
		}
		return true, !among(name, `Getenv LookupEnv Environ ExpandEnv Getwd Getpid Hostname TempDir UserHomeDir
			Open ReadFile ReadDir Readlink Stat Lstat DirFS Read ReadAt Seek Close Name`)
	case "os/exec", "net", "net/http":
		return true, true
	case "path/filepath":
		return among(name, "Abs EvalSymlinks Glob Walk WalkDir"), false
	case "archive/zip", "text/template", "html/template":
		return among(name, "OpenReader ParseFiles ParseGlob"), false
	case "fmt":
		return strings.HasPrefix(name, "Scan"), strings.HasPrefix(name, "Scan")
	case "log", "log/slog":
		return false, true
	}
	return false, false
}

// access is what a function does with what an argument refers to.
type access int

const (
	reads access = iota
	mayWrite
	writes
)

// accessOf returns what fn does with its argument number i, counting a receiver.
func accessOf(fn *types.Func, i int) access {
	name, signature := fn.Name(), fn.Signature()
	first := func(names string, otherwise access) access {
		if i == 0 && among(name, names) {
			return writes
		}
		return otherwise
	}
	switch fn.Pkg().Path() {
	case "slices":
		if i == 0 && among(name, "Insert AppendSeq") {
			return mayWrite
		}
		return first("Sort SortFunc SortStableFunc Reverse Delete DeleteFunc Compact CompactFunc Replace", reads)
	case "maps":
		return first("Copy DeleteFunc Insert", reads)
	case "sort":
		return first("Sort Stable Slice SliceStable Ints Float64s Strings", reads)
	case "container/heap":
		return first("Init Push Pop Fix Remove", reads)
	case "sync/atomic":
		if i == 0 && !strings.HasPrefix(name, "Load") {
			return writes
		}
		return reads
	case "math/big":
		if i == 0 && signature.Recv() != nil && signature.Results().Len() > 0 && types.Identical(signature.Results().At(0).Type(), signature.Recv().Type()) {
			return first("Abs Add And Div Exp GCD Inv Lsh Mod Mul Neg Not Or Quo Rem Rsh Set SetInt64 Sqrt Sub Xor", mayWrite)
		}
		if among(name, "DivMod QuoRem GCD FillBytes Int Rat MantExp") {
			return mayWrite
		}
		return reads
	case "encoding/json":
		if strings.HasPrefix(name, "Marshal") || name == "Encode" && i == 1 || name == "Unmarshal" && i == 0 {
			return reads
		}
	case "fmt":
		if i == 0 && strings.HasPrefix(name, "Fprint") {
			return writes
		}
		if !strings.Contains(strings.ToLower(name), "scan") && (i > 0 || !strings.HasPrefix(name, "Append")) {
			return reads
		}
	case "strings", "bytes":
		if signature.Recv() == nil && name != "NewBuffer" || i > 0 && strings.HasPrefix(name, "Write") || among(name, "String Len") {
			return reads
		}
		return first("Write WriteString WriteByte WriteRune Reset Grow Truncate", mayWrite)
	case "cmp", "iter", "errors", "regexp", "strconv", "time", "unicode", "unicode/utf8", "crypto/md5", "crypto/sha1", "crypto/sha256", "hash/crc32":
		if !strings.HasPrefix(name, "Append") && !among(name, "As Expand EncodeRune") {
			return reads
		}
	case "reflect":
		if among(name, "DeepEqual TypeOf") {
			return reads
		}
	}
	return mayWrite
}
