package sci

import "github.com/scishell/scishell/filegroup"

// Files is a group for each file that a pattern matches, in order of path. A group has the info
// "file", and is named by the file's name less its last extension and any compression suffix:
// S1.tumor.fq.gz gives S1.tumor.
func (sc *Session) Files(pattern string) Dataset[FileGroup] {
	return declared[FileGroup](sc.core().Files(pattern, []FileGroup(nil)))
}

// FilePairs is a group for each pair of files that a pattern such as "reads/*_{1,2}.fq" matches,
// with the info "file1" and "file2". A file without its mate is an error.
func (sc *Session) FilePairs(pattern string) Dataset[FileGroup] {
	return declared[FileGroup](sc.core().FilePairs(pattern, []FileGroup(nil)))
}

// FileGroups is a group for each template.
func (sc *Session) FileGroups(templates ...Template) Dataset[FileGroup] {
	var all []filegroup.Template
	for _, t := range templates {
		all = append(all, t.template)
	}
	return declared[FileGroup](sc.core().FileGroups(all, []FileGroup(nil)))
}

// Load is a group for each record, such as a row of a sample sheet, which is then its parent.
func (ds Dataset[T]) Load(f func(T) Template) Dataset[FileGroup] {
	return declared[FileGroup](used(ds.d).Load(unary(f), []FileGroup(nil)))
}

// Template says which of the user's files make a group. Its methods return a changed copy.
type Template struct{ template filegroup.Template }

// OfFile is a group of one file, named and with info as by sc.Files.
func OfFile(path string) Template { return Template{filegroup.OfFile(path)} }

// OfFiles is a group of some files of a folder, named after the folder.
func OfFiles(dir string, names ...string) Template { return Template{filegroup.OfFiles(dir, names...)} }

// OfDir is a group of the files directly in a folder, named after the folder.
func OfDir(dir string) Template { return Template{filegroup.OfDir(dir)} }

// Named sets the group's name.
func (t Template) Named(name string) Template { return Template{t.template.Named(name)} }

// With sets a key of the group's info to a string, number or boolean.
func (t Template) With(key string, scalar any) Template {
	return Template{t.template.With(key, scalar)}
}

// Add adds a file or a whole folder, under the path as. If as is "", it keeps its own name.
func (t Template) Add(path, as string) Template { return Template{t.template.Add(path, as)} }

// KeepBaseDir puts the files under the paths by which they were named, not at the group's top.
func (t Template) KeepBaseDir() Template { return Template{t.template.KeepBaseDir()} }

// Recursive makes OfDir take subfolders too.
func (t Template) Recursive() Template { return Template{t.template.Recursive()} }

// Where keeps only the files for whose path, within the template's folder, keep is true.
func (t Template) Where(keep func(path string) bool) Template {
	return Template{t.template.Where(keep)}
}
