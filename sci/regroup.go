package sci

// Only is the groups with just the files that the patterns select. Each pattern must select some.
func Only(groups Dataset[FileGroup], patterns ...string) Dataset[FileGroup] {
	return declared[FileGroup](used(groups.d).Only(patterns))
}

// Merge is one group that holds each of the groups in a folder of its name, with the info that
// they all share.
func Merge(groups Dataset[FileGroup], name string) Dataset[FileGroup] {
	return declared[FileGroup](used(groups.d).Merge(name))
}

// MergeBy merges the groups to which a function gives the same name.
func MergeBy(groups Dataset[FileGroup], name func(FileGroup) string) Dataset[FileGroup] {
	return declared[FileGroup](used(groups.d).MergeBy(unary(name)))
}

// Split is a group for each file that a pattern matches, named and with info as by sc.Files.
func Split(groups Dataset[FileGroup], pattern string) Dataset[FileGroup] {
	return declared[FileGroup](used(groups.d).Split(pattern))
}

// SplitBy splits each group into those of its files to whose paths a function gives the same name. Files
// that get the name "" are left out.
func SplitBy(groups Dataset[FileGroup], name func(path string) string) Dataset[FileGroup] {
	return declared[FileGroup](used(groups.d).SplitBy(unary(name)))
}

// Attach adds the files of all shared groups, such as a reference, at the top of each group. The
// next program sees them, and they stay out of its output unless it changes them.
func Attach(groups, shared Dataset[FileGroup]) Dataset[FileGroup] {
	return declared[FileGroup](used(groups.d).Attach(used(shared.d)))
}

// Lines is the lines of each group's files that match a pattern.
func Lines(groups Dataset[FileGroup], pattern string) Dataset[string] {
	return declared[string](used(groups.d).Lines(pattern))
}

// ToFile is one group with one file of all the records: structs as CSV with a header (with tabs,
// if the name ends in .tsv), anything else as lines. Columns are named as [As] reads them, and a
// struct within a struct has one for each field, such as Value.Left.Start.
func (ds Dataset[T]) ToFile(name string) Dataset[FileGroup] {
	return declared[FileGroup](used(ds.d).ToFile(name, []FileGroup(nil)))
}
