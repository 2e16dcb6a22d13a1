package filegroup

import (
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
)

// Merge makes one group of several. Each member's files go in a folder of its name, and the info
// is what all members share. Members of one name share a folder, provided that their files do not clash.
func Merge(name string, groups []*Group) (*Group, error) {
	if err := checkName(name); err != nil {
		return nil, err
	}
	if slices.Contains(groups, nil) {
		return nil, fmt.Errorf("group %q: one of its members is a FileGroup that was never set", name)
	}
	const remedy = "give the groups different names first, with Named"
	merged := &Group{name: name}
	owners := map[string]string{}
	var files []File
	for i, member := range groups {
		if i == 0 {
			merged.info = member.InfoMap()
		}
		if merged.store == nil {
			merged.store = member.store
		}
		maps.DeleteFunc(merged.info, func(key, value string) bool {
			own, has := member.info[key]
			return !has || own != value
		})
		folder := FolderName(member.name)
		if owner, taken := owners[folder]; taken && owner != member.name {
			return nil, fmt.Errorf("group %q: the members %q and %q would both be in the folder %q; %s", name, owner, member.name, folder, remedy)
		}
		owners[folder] = member.name
		if len(member.files) == 0 {
			files = append(files, File{Path: folder, Mode: EmptyDir})
		}
		for _, f := range member.files {
			f.Path = folder + "/" + f.Path
			files = append(files, f)
		}
	}
	return merged.withTree(files, remedy)
}

// Combine is Merge for groups that belong together, such as a tumour and its normal. Members are
// always in folders, even if their files would fit side by side, so that no path depends on the data.
// The result takes its occurrence number from its members, so that repeats stay apart.
func Combine(name string, groups []*Group) (*Group, error) {
	if len(groups) == 0 {
		return nil, errors.New("Combine needs at least one group")
	}
	combined, err := Merge(name, groups)
	if err != nil {
		return nil, err
	}
	for _, member := range groups {
		combined.occurrence = mix(combined.occurrence, member.occurrence)
	}
	return combined, nil
}

// mix makes one occurrence number of two. It is 0 if both are.
func mix(a, b int) int { return (a*1_000_003 + b) & (1<<31 - 1) }

// Attach returns g with the files of the shared groups at its root, marked as attached.
func Attach(g *Group, shared []*Group) (*Group, error) {
	files := g.Files()
	for _, other := range shared {
		if other == nil {
			return nil, fmt.Errorf("group %q: cannot attach a FileGroup that was never set", g.name)
		}
		for _, f := range other.files {
			f.Attached = true
			files = append(files, f)
		}
	}
	return g.withTree(files, "load one of them under another name with Add(path, as), leave it out with Only, or Merge the shared groups so that they are in folders")
}

// Split makes a group of each file that a pattern matches, as if it had been loaded alone: it is at
// the root, gives the group its name, and is the info "file". The other info and attached files go with each.
func Split(g *Group, pattern string) ([]*Group, error) {
	own, attached := g.partition()
	matched, err := g.edited(func(g *Group) { g.files = own }).MatchFiles(pattern)
	if err != nil {
		return nil, err
	}
	parts := make([]*Group, len(matched))
	repeats := map[string]int{}
	for i, f := range matched {
		base := path.Base(f.Path)
		// A link would lose its target.
		if f, err = g.Follow(f); err != nil {
			return nil, err
		}
		f.Path, f.Attached = base, false
		if parts[i], err = g.part(Stem(base), []File{f}, attached); err != nil {
			return nil, err
		}
		parts[i].info[fileKey] = base
		// Files from different folders can be equal in name and content.
		identity := base + "/" + f.Digest.String()
		parts[i].occurrence = mix(g.occurrence, repeats[identity])
		repeats[identity]++
	}
	return parts, nil
}

// SplitBy makes a group of the files for which name gives the same answer, and leaves out those for
// which it gives "". Files keep their paths. The info and attached files go with each group.
func SplitBy(g *Group, name func(path string) string) ([]*Group, error) {
	own, attached := g.partition()
	var names []string
	members := map[string][]File{}
	for _, f := range own {
		key := name(f.Path)
		if key == "" {
			continue
		}
		if members[key] == nil {
			names = append(names, key)
		}
		members[key] = append(members[key], f)
	}
	parts := make([]*Group, len(names))
	for i, key := range names {
		var err error
		if parts[i], err = g.part(key, g.withoutLooseLinks(members[key]), attached); err != nil {
			return nil, err
		}
	}
	return parts, nil
}

func (g *Group) partition() (own, attached []File) {
	for _, f := range g.files {
		if f.Attached {
			attached = append(attached, f)
		} else {
			own = append(own, f)
		}
	}
	return own, attached
}

// part returns a new group that its caller may still change.
func (g *Group) part(name string, own, attached []File) (*Group, error) {
	if err := checkName(name); err != nil {
		return nil, err
	}
	part := &Group{store: g.store, name: name, occurrence: g.occurrence, info: g.InfoMap()}
	return part.withTree(append(own, attached...), "rename one of them, or attach after splitting")
}
