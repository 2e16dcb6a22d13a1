package session

import (
	"reflect"
	"slices"
	"testing"

	"github.com/scishell/scishell/internal/rich"
	"github.com/scishell/scishell/session/script"
)

func TestAStreamedCellGivesItems(t *testing.T) {
	s := openSession(t)
	var items []rich.Item
	source := `fmt.Print("\xc3"); fmt.Print("\xa9"); print("hm")
sc.Parallelize([]int{7, 8}).Map(func(n int) int { time.Sleep(300 * time.Millisecond); return n }).Show(1)
panic("no")`
	if err := s.Stream(t.Context(), script.Cell{Source: source}, nil, func(item rich.Item) { items = append(items, item) }); err == nil {
		t.Fatal("the cell did not fail")
	}
	all := len(items)
	items = slices.DeleteFunc(items, func(item rich.Item) bool { return item.Kind == rich.KindProgress })
	if all == len(items) || len(items) != 4 {
		t.Fatalf("got %d items of progress, and %+v", all-len(items), items)
	}
	if items[0].Text != "é" || items[1].Stream != rich.Stderr {
		t.Errorf("the text is %+v", items[:2])
	}
	if table := items[2].Table; !reflect.DeepEqual(table.Rows, [][]string{{"0", "7"}}) || table.Dataset != 2 {
		t.Errorf("the table is %+v", table)
	}
	if at := items[3].Error.At; at.File != "cell1" || at.Line != 3 {
		t.Errorf("the error is at %v", at)
	}
}
