// An image mosaic with Montage, the astronomers' toolkit (Debian's package montage): tiles are
// projected onto one frame, their backgrounds are levelled, and they are added up.
//
//	scishell run simulate.sci    # makes up tiles/, unless you have images of your own
//	scishell run mosaic.sci

tiles := sc.Files(sc.Param("tiles", "tiles/*.fits")).Named("tiles")

frame := tiles.Merge("sky").
	Run("mImgtbl -r . tiles.tbl && mMakeHdr tiles.tbl frame.hdr", Keep("frame.hdr")).Named("frame")

// These programs print how long they took. Output is a part of a task's result, so it goes to the
// error stream, which is stored too but which a replay does not compare.
projected := tiles.Attach(frame).
	Run("mProject {{file}} {{name}}.flat.fits frame.hdr >&2", Keep("*.flat.fits", "*.flat_area.fits")).Named("project")

// Montage wants its images side by side in one folder. Attach puts them so, where Merge would give each its own.
offsets := frame.Attach(projected).Run(`
	mImgtbl . images.tbl
	mOverlaps images.tbl overlaps.tbl
	mkdir differences
	mDiffFitExec -l overlaps.tbl frame.hdr differences planes.tbl
	mBgModel -l images.tbl planes.tbl offsets.tbl`,
	Keep("images.tbl", "offsets.tbl")).Named("fit")

levelled := projected.Attach(offsets).
	Run("mBackground -t {{name}}.flat.fits {{name}}.level.fits images.tbl offsets.tbl >&2", Keep("*.level*.fits")).Named("level")

mosaic := frame.Attach(levelled).Run(`
	mImgtbl . images.tbl
	mAdd images.tbl frame.hdr mosaic.fits >&2
	mViewer -gray mosaic.fits min max log -out mosaic.png`,
	Keep("mosaic.fits", "mosaic.png")).Named("add")
mosaic.SaveFilesAt("out")

fmt.Printf("%d tiles make out/sky/mosaic.fits and mosaic.png\n", tiles.Count())
