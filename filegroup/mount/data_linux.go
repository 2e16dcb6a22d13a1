package mount

import (
	"errors"
	"math"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
)

// This file answers the kernel's requests about the bytes of files. Requests that are left
// unimplemented, such as to flush or to sync, succeed, and the kernel does not send them again.

// openless is the answer to an open: where the kernel can do without opens, it is told to.
func (s *fuseStage) openless(capability uint64, out *fuse.OpenOut) fuse.Status {
	if s.server.KernelSettings().Flags64()&capability != 0 {
		return fuse.ENOSYS
	}
	out.OpenFlags = fuse.FOPEN_KEEP_CACHE
	return fuse.OK
}

func toStatus(err error) fuse.Status {
	if err == nil {
		return fuse.OK
	}
	errno := syscall.EIO
	errors.As(err, &errno)
	return fuse.Status(errno)
}

func (s *fuseStage) Open(_ cancel, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	if s.style == passingThrough {
		return s.with(in.NodeId, func(n *node) fuse.Status { return n.openThrough(in.Flags, out) })
	}
	return s.openless(fuse.CAP_NO_OPEN_SUPPORT, out)
}

func (s *fuseStage) OpenDir(_ cancel, _ *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	return s.openless(fuse.CAP_NO_OPENDIR_SUPPORT, out)
}

func (s *fuseStage) Flush(cancel, *fuse.FlushIn) fuse.Status { return fuse.ENOSYS }

func (s *fuseStage) Read(_ cancel, in *fuse.ReadIn, buffer []byte) (fuse.ReadResult, fuse.Status) {
	n := s.node(in.NodeId)
	if n == nil {
		return nil, stale
	}
	count, err := n.content.read(buffer[:in.Size], int64(in.Offset))
	return fuse.ReadResultData(buffer[:count]), n.view.status(err)
}

func (s *fuseStage) Write(_ cancel, in *fuse.WriteIn, data []byte) (uint32, fuse.Status) {
	n := s.node(in.NodeId)
	if n == nil {
		return 0, stale
	}
	return uint32(len(data)), n.view.status(n.content.write(data, int64(in.Offset)))
}

func (s *fuseStage) Fallocate(_ cancel, in *fuse.FallocateIn) fuse.Status {
	n := s.node(in.NodeId)
	if n == nil {
		return stale
	}
	// The program hears of a failure at once, and nothing is lost.
	return toStatus(n.content.allocate(in.Mode, int64(in.Offset), int64(in.Length)))
}

// CopyFileRange is what cp and cat try first. A copy of a stored file costs nothing.
func (s *fuseStage) CopyFileRange(_ cancel, in *fuse.CopyFileRangeIn) (uint32, fuse.Status) {
	if s.style == passingThrough {
		return 0, fuse.ENOSYS // the kernel has the files, and copies by itself
	}
	from, to := s.node(in.NodeId), s.node(in.NodeIdOut)
	if from == nil || to == nil {
		return 0, stale
	}
	length := int64(min(in.Len, math.MaxInt32))
	if in.OffIn == in.OffOut {
		if shared, ok := to.content.share(from.content, int64(in.OffIn), length); ok {
			return uint32(shared), fuse.OK
		}
	}
	const most = 64 << 20 // at a time, so that the program can be stopped
	buffer := buffers.Get().(*[maxWrite]byte)
	defer buffers.Put(buffer)
	var done int64
	for done < min(length, most) {
		count, err := from.content.read(buffer[:min(maxWrite, length-done)], int64(in.OffIn)+done)
		if err == nil && count > 0 {
			err = to.content.write(buffer[:count], int64(in.OffOut)+done)
		}
		if err != nil || count == 0 {
			return uint32(done), to.view.status(err)
		}
		done += int64(count)
	}
	return uint32(done), fuse.OK
}
