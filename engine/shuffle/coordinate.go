package shuffle

import (
	"math"

	"github.com/scishell/scishell/store"
	"github.com/scishell/scishell/store/packed"
	"github.com/scishell/scishell/store/record"
)

// Coordinate returns the site that has a cluster do an operation. It reads no input, and calls no
// function of the user's and nothing of the output but Type.
func Coordinate(c Cluster) Site { return coordinator{c} }

type coordinator struct{ Cluster }

// coordination is one operation on its way.
type coordination struct {
	*job
	Cluster
	op      *operation
	common  Common
	sources []Task
	sent    Sent // by the last round
}

// maxBuckets bounds the pieces that a partition is cut into.
const maxBuckets = 1 << 12

func (c coordinator) take(j *job, op *operation) error {
	co := &coordination{job: j, Cluster: c.Cluster, op: op}
	for input, in := range op.in {
		for p := range in.Partitions() {
			co.sources = append(co.sources, Task{Input: input, Partition: p, number: len(co.sources)})
		}
	}
	segments, err := co.distribute()
	if err != nil {
		return err
	}
	links := 0
	if op.folds && j.Lineage {
		links = (len(co.sources) + j.sourcesPerBucket - 1) / j.sourcesPerBucket
	}
	co.common.last = segments == 1 && op.routing != inPlace
	ordered, err := co.run(ordering, tasksFor(segments), links)
	if err != nil {
		return err
	}
	toLink, total := co.sent, 0
	var chunks []chunk
	for _, segment := range ordered {
		co.common.firsts, chunks, total = append(co.common.firsts, total), append(chunks, segment.chunks...), total+segment.rows
	}
	if op.folds && total >= absent {
		return errTooManyKeys
	}
	if co.sent = 0; !co.common.last {
		if err := co.emitChunks(chunks, total); err != nil {
			return err
		}
	}
	if co.sent = toLink; links > 0 {
		tasks := tasksFor(links)
		for i, source := range co.sources {
			t := &tasks[i/j.sourcesPerBucket]
			t.sources = append(t.sources, source)
		}
		_, err = co.run(link, tasks, 0)
	}
	return err
}

func tasksFor(n int) []Task {
	tasks := make([]Task, n)
	for i := range tasks {
		tasks[i].number = i
	}
	return tasks
}

func (co *coordination) run(round int, tasks []Task, buckets int) (results []Result, err error) {
	common := co.common
	common.round, common.fanOut = round, buckets
	results, co.sent, err = co.Run(co.ctx, Round{&common, tasks, co.sent, buckets})
	return results, err
}

// distribute runs the rounds that fill the segments, and returns how many of those there are.
func (co *coordination) distribute() (segments int, err error) {
	op, buckets := co.op, max(len(co.sources), 1)
	if op.routing == byHash {
		buckets = min((buckets+co.sourcesPerBucket-1)/co.sourcesPerBucket, maxBuckets)
	}
	scattered, err := co.run(scatter, co.sources, buckets)
	if err != nil {
		return 0, err
	}
	rows, weight := 0, 0
	for i, result := range scattered {
		co.common.starts, co.sources[i].local = append(co.common.starts, rows), result.local
		rows, weight = rows+result.rows, weight+result.weight
	}
	co.common.starts = append(co.common.starts, rows)
	segments = min(weight/co.segment+1, maxBuckets)

	lefts := op.in[0].Partitions()
	switch leftRows := co.common.starts[lefts]; op.routing {
	case inPlace:
		return buckets, nil
	case bySortKey:
		if segments == 1 || op.limit < math.MaxInt {
			return 1, nil
		}
		co.common.splitters = co.splitters(scattered, segments)
		_, err = co.run(route, co.sources, segments)
		return segments, err
	case byPosition, toAll:
		if op.routing == byPosition && leftRows != rows-leftRows {
			return 0, errUnequal(leftRows, rows-leftRows)
		}
		buckets, rows = max(lefts, 1), leftRows
		segments = min(buckets, maxBuckets)
		if _, err = co.run(route, co.sources, buckets); err != nil {
			return 0, err
		}
	case byHash:
		if segments == 1 {
			buckets = 1
		}
	}
	co.common.width = rows/segments + 1
	_, err = co.run(gather, tasksFor(buckets), segments)
	return segments, err
}

// splitters returns keys that cut the samples into equal parts.
func (co *coordination) splitters(scattered []Result, segments int) record.Batch {
	all := co.op.keys.Make(0)
	for _, result := range scattered {
		all = all.Append(result.sample)
	}
	sorted, picks := co.op.order.sort(co.ctx, frame{all}, all.Len())[0], make([]uint32, segments-1)
	for i := range picks {
		picks[i] = uint32((i + 1) * all.Len() / segments)
	}
	return sorted.Pick(picks)
}

// emitChunks has the chunks made into partitions.
func (co *coordination) emitChunks(chunks []chunk, total int) error {
	lengths, err := co.lengths(chunks, total)
	if err != nil {
		return err
	}
	tasks, from := tasksFor(len(lengths)), 0
	for p, wanted := range lengths {
		for wanted > 0 {
			to := min(from+wanted, chunks[0].rows)
			tasks[p].parts, wanted = append(tasks[p].parts, chunkPart{chunks[0].data, from, to}), wanted-(to-from)
			if from = to; to == chunks[0].rows {
				chunks, from = chunks[1:], 0
			}
		}
	}
	_, err = co.run(assembling, tasks, 0)
	return err
}

// lengths returns how many records each partition has, as the emitter of one process would cut them.
func (co *coordination) lengths(chunks []chunk, total int) (lengths []int, err error) {
	if co.op.routing == inPlace {
		for p := range co.op.limit {
			lengths = append(lengths, share(total, co.op.limit, p))
		}
		return lengths, nil
	}
	light := true
	for _, c := range chunks {
		light = light && c.heaviest*co.partitionRecords <= co.partitionBytes
	}
	if light { // no partition can reach the weight before it reaches the number
		for ; total > 0; total -= co.partitionRecords {
			lengths = append(lengths, min(total, co.partitionRecords))
		}
		return lengths, nil
	}
	rows, weight := 0, 0
	for _, c := range chunks {
		weights, err := fetchColumn(co, c.weights)
		if err != nil {
			return nil, err
		}
		for _, block := range weights.Blocks(0, math.MaxInt64) {
			for _, w := range block {
				if rows, weight = rows+1, weight+int(w); rows >= co.partitionRecords || weight >= co.partitionBytes {
					lengths, rows, weight = append(lengths, rows), 0, 0
				}
			}
		}
	}
	if rows > 0 {
		lengths = append(lengths, rows)
	}
	return lengths, nil
}

func stashColumn(s Stash, column packed.Ints) (store.Digest, error) {
	data, _ := column.MarshalBinary()
	return s.Put(data)
}

func fetchColumn(s Stash, d store.Digest) (column packed.Ints, err error) {
	data, err := s.Get(d)
	if err == nil {
		err = column.Take(data)
	}
	return column, err
}
